# Does avoiding the infected help?
#
# People break their contacts with the infected. If they then do without, the epidemic shrinks
# steadily. If they find new partners, it stays large until avoidance is nearly fast enough to
# stop it, at a rate of 0.5.
title: Avoiding the infected
seed: 1
experiments:
  avoidance:
    title: Dropping contacts against replacing them
    question: How fast must people break their contacts with the infected, and may they find new ones?
    network: {type: erdos_renyi, n: 20000, mean_degree: 8}
    disease:
      type: sir
      infection_rate: 0.1  # per contact and day
      infectious_period: {type: exponential, mean: 5}  # days
    evolution:
      type: avoidance
      rate: [0, 0.1, 0.2, 0.3, 0.4, 0.7, 0.9]  # per contact with a case and day
      rewire_probability: [0, 1]  # 0: the contact is dropped; 1: a new partner replaces it
    initial_infected: 50
    runs: 20
    trajectories: {until: 60, points: 61}
    plots:
      - {measure: mean_size}
      - {type: time_course, where: {evolution.rate: 0.2}, x_label: Day}
    claims:
      - text: Dropping contacts infects fewer than replacing them.
        measure: mean_size
        where: {evolution.rewire_probability: 0, evolution.rate: {from: 0.1, to: 0.4}}
        below: {where: {evolution.rewire_probability: 1}}
