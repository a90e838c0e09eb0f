# Layers and interventions: questions that a researcher would ask of a town.
section: Closures, tracing and vaccination
experiments:
  school-closure:
    title: Households, schools and work
    question: Whom does closing the schools protect, and how does that compare with closing workplaces?
    network:
      type: layers
      layers:
        home: {type: households, n: 10000, sizes: {1: 0.3, 2: 0.3, 3: 0.15, 4: 0.15, 5: 0.1}}
        school:
          type: stochastic_block
          n: 10000
          groups: &ages {child: 0.2, adult: 0.6, retired: 0.2}
          contacts: {child: {child: 12}}
        work:
          type: stochastic_block
          n: 10000
          groups: *ages
          contacts: {adult: {adult: 7}}
          weights: {type: gamma, mean: 1, shape: 2}
    disease:
      type: compartments
      states: {S: susceptible, E: exposed, I: infected, R: recovered}
      transitions:
        infection: {from: S, to: E, by: I, rate: 0.04, layers: {home: 3}, factor: {group: {child: 0.8}}}
        onset: {from: E, to: I, after: {type: gamma, mean: 3, shape: 4}}
        recovery: {from: I, to: R, after: {type: gamma, mean: 5, shape: 4}}
    interventions:
      closure: {type: scale, factor: 0, layer: [school, work], start: {state: I, fraction: 0.01}}
    initial_infected: 40
    runs: 64
    group_by: group
    baseline: {interventions.closure: null}
    trajectories: {until: 200}
    plots:
      - {type: groups, caption: The retired meet only their households.}
      - {type: time_course, states: new_infections}
    claims:
      - text: Closing either layer averts cases.
        measure: averted
        where: {interventions.closure: scale}
        above: 0
      - text: In this town, where most are adults, closing workplaces averts more than closing schools.
        measure: averted
        where: {interventions.closure.layer: work}
        above: {where: {interventions.closure.layer: school}}

  closure-in-theory:
    title: Closing schools, by the equations
    question: >-
      Where homes are contacts between the groups and not cliques, the town has a limit. How long
      must the schools stay closed?
    network:
      type: layers
      layers:
        home:
          type: stochastic_block
          n: 20000
          groups: *ages
          contacts: {child: {child: 0.5, adult: 2}, adult: {adult: 1, retired: 0.2}, retired: {retired: 1}}
        school: {type: stochastic_block, n: 20000, groups: *ages, contacts: {child: {child: 12}}}
        work:
          type: stochastic_block
          n: 20000
          groups: *ages
          contacts: {adult: {adult: 5}}
          weights: {type: gamma, mean: 1, shape: 2}
    disease:
      type: compartments
      states: {S: susceptible, E: exposed, I: infected, R: recovered}
      transitions:
        infection: {from: S, to: E, by: I, rate: 0.04, layers: {home: 3}, factor: {group: {child: 0.8}}}
        onset: {from: E, to: I, after: {type: gamma, mean: 3, shape: 2}}
        recovery: {from: I, to: R, after: {type: gamma, mean: 5, shape: 2}}
    interventions:
      closure: {type: scale, factor: 0, layer: school, start: {state: I, fraction: 0.03}, lasts: [10, 20, 40, 60]}
    initial_fraction: 0.01
    runs: 32
    group_by: group
    baseline: {interventions.closure: null}
    trajectories: {until: 120, points: 121}
    plots:
      - {measure: averted, x_label: Days of closure}
      - {type: groups, where: {interventions.closure.lasts: [null, 20, 60]}}
      - {type: time_course, states: new_infections, where: {interventions.closure.lasts: [null, 20, 60]}}
    claims:
      - text: The equations for blocks, layers and weights give the size under a triggered closure.
        measure: mean_size
        equals: theory
        tolerance: 0.003

  lockdown-timing:
    title: The best time for a lockdown of fixed length
    question: There is one lockdown, of 20 days. When should it begin?
    network: {type: erdos_renyi, n: 10000, mean_degree: 10}
    disease: {type: sir, infection_rate: 0.05, infectious_period: {type: gamma, mean: 5, shape: 2}}
    interventions:
      lockdown: {type: scale, factor: 0.25, lasts: 20, start: {from: 0, to: 44, points: 12}}
    initial_infected: 50
    runs: 96
    baseline: {interventions.lockdown: null}
    trajectories: {until: 120, points: 121}
    plots:
      - {measure: averted, x_label: Day on which the lockdown begins}
      - {measure: peak_prevalence, x_label: Day on which the lockdown begins}
      - {type: time_course, states: new_infections, where: {interventions.lockdown.start: [null, 4, 16, 28]}}
    claims:
      - text: Day 16, just before the peak, averts more than any other. An early lockdown mostly delays.
        measure: averted
        where: {interventions.lockdown.start: [0, 4, 8, 12, 20, 24, 28, 32, 36, 40, 44]}
        below: {where: {interventions.lockdown.start: 16}}
      - text: To flatten the peak it must begin earlier than that.
        measure: peak_prevalence
        where: {interventions.lockdown.start: [8, 12]}
        below: {where: {interventions.lockdown.start: 16}, times: 0.8}
      - text: The equations give the size, whenever the lockdown begins.
        measure: mean_size
        equals: theory
        tolerance: 0.003

  tracing-delay:
    title: Tracing against its delay
    question: How fast must contacts be traced, and does it help or hinder that people rewire?
    network: {type: erdos_renyi, n: 10000, mean_degree: 8}
    disease:
      type: compartments
      states: {S: susceptible, E: exposed, I: infected, Q: infected, R: recovered}
      transitions:
        infection: {from: S, to: E, by: I, rate: 0.12}
        onset: {from: E, to: I, after: {type: gamma, mean: 3, shape: 4}}
        detection: {from: I, to: Q, rate: 0.1}
        recovery: {from: I, to: R, rate: 0.2}
        release: {from: Q, to: R, rate: 0.2}
    evolution: {type: avoidance, rate: [0, 0.1], avoids: I}
    interventions:
      tracing:
        type: trace
        when: detection
        probability: 0.8
        delay: {type: fixed, mean: [0, 1, 2, 3, 4, 6, 8, 12]}
        moves: {E: Q, I: Q}
    initial_infected: 50
    runs: 64
    baseline: {interventions.tracing: null}
    plots:
      - {measure: averted, x_label: Days from detection to quarantine}
      - {measure: moved_tracing, x_label: Days from detection to quarantine}
    claims:
      - text: A delay of six days loses over half of what immediate tracing averts.
        measure: averted
        where: {interventions.tracing.delay.mean: {from: 6}}
        below: {where: {interventions.tracing.delay.mean: 0}, times: 0.5}
      - text: Prompt tracing averts more when people also rewire away from the ill.
        measure: averted
        where: {evolution.rate: 0.1, interventions.tracing.delay.mean: {to: 2}}
        above: {where: {evolution.rate: 0}}

  vaccination:
    title: Vaccination at random against by degree
    question: Doses arrive when 1% are ill, and protect by 90%. Who should get them?
    network: {type: power_law, n: 10000, exponent: 3, min_degree: 4, max_degree: 100}
    disease:
      type: compartments
      states: {S: susceptible, V: susceptible, I: infected, R: recovered}
      transitions:
        infection: {from: S, to: I, by: I, rate: 0.06}
        breakthrough: {from: V, to: I, by: I, rate: 0.006}
        recovery: {from: I, to: R, after: {type: gamma, mean: 5, shape: 2}}
    interventions:
      campaign:
        type: move
        from: S
        to: V
        by: [random, degree]
        fraction: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6]
        start: {state: I, fraction: 0.01}
    initial_infected: 50
    runs: 96
    baseline: {interventions.campaign: null}
    plots:
      - {measure: averted, x_label: Fraction of the susceptible who are vaccinated}
      - {measure: mean_size, x_label: Fraction of the susceptible who are vaccinated}
    claims:
      - text: At every coverage, choosing by degree averts more.
        measure: averted
        where: {interventions.campaign.by: degree}
        above: {where: {interventions.campaign.by: random}}
      - text: A tenth of the people, chosen by degree, does more than four tenths at random.
        measure: averted
        where: {interventions.campaign.by: degree, interventions.campaign.fraction: 0.1}
        above: {where: {interventions.campaign.by: random, interventions.campaign.fraction: 0.4}}
      - text: The equations give the size under either campaign.
        measure: mean_size
        equals: theory
        tolerance: 0.003
