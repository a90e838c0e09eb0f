# How many cases does closing the schools avert?
#
# Children meet at school, and everyone meets elsewhere. A long closure lowers the peak a great
# deal. But a wave follows when the schools open, so only about 4% of the people are spared.
title: Closing the schools
seed: 1
experiments:
  schools:
    title: Closing the schools for longer and longer
    question: The schools close when 3% are infected. How long must they stay closed, and who is spared?
    network:
      type: layers  # several networks on the same people
      layers:
        school:
          type: stochastic_block
          n: 5000
          groups: &ages {child: 0.25, adult: 0.75}
          contacts: {child: {child: 12}}  # mean numbers of contacts
        elsewhere:
          type: stochastic_block
          n: 5000
          groups: *ages
          contacts: {child: {child: 1, adult: 3}, adult: {adult: 6}}
    disease:
      type: sir
      infection_rate: 0.05  # per contact and day
      infectious_period: {type: exponential, mean: 5}  # days
    interventions:
      closure:
        type: scale
        layer: school
        factor: 0  # multiplies the infection rate at school
        start: {state: I, fraction: 0.03}
        lasts: [10, 20, 40, 60]
    baseline: {interventions.closure: null}  # adds the runs without it, and gives `averted`
    initial_infected: 50
    runs: 40
    group_by: group
    trajectories: {until: 120}
    plots:
      - {measure: averted, x_label: Days of closure}
      - {type: time_course, where: {interventions.closure.lasts: [null, 20, 60]}, x_label: Day}
      - {type: groups, where: {interventions.closure.lasts: [null, 20, 60]}}
    claims:
      - text: Closing for 60 days averts more cases than closing for 10.
        measure: averted
        where: {interventions.closure.lasts: 60}
        above: {where: {interventions.closure.lasts: 10}}
      - text: Closing for 60 days more than halves the peak.
        measure: peak_prevalence
        where: {interventions.closure.lasts: 60}
        below: {where: {interventions.closure: null}, times: 0.5}
