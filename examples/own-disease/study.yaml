# How do I describe a disease of my own?
#
# Name the states, and the transitions between them. epiflow simulates that, and derives the
# equations for it. Here the hospital is fullest about a week after the sick are most numerous.
title: A disease of my own
seed: 1
experiments:
  own-disease:
    title: A latent period, silent cases and hospital
    question: How many are sick, silently infected or in hospital on each day?
    network: {type: erdos_renyi, n: 10000, mean_degree: 8}
    disease:
      type: compartments
      states:  # any names, each with one of four roles
        S: susceptible
        E: exposed
        Sick: infected
        Silent: infected
        Hospital: infected
        R: recovered
      transitions:  # rates are per day
        # `by`: along each contact. Silent cases are half as infectious; patients infect nobody.
        infection: {from: S, to: E, rate: 0.1, by: {Sick: 1, Silent: 0.5}}
        # `after`: a delay. Several states under `to` are drawn by their weights.
        onset: {from: E, to: {Sick: 0.7, Silent: 0.3}, after: {type: gamma, mean: 3, shape: 4}}
        # Transitions out of one state compete: one in ten of the sick is admitted.
        recovery: {from: Sick, to: R, rate: 0.18}
        admission: {from: Sick, to: Hospital, rate: 0.02}
        clearance: {from: Silent, to: R, rate: 0.2}
        discharge: {from: Hospital, to: R, rate: 0.1}
    initial_states: {E: {count: 100}}
    runs: 40
    trajectories: {until: 100}
    plots:
      - {type: time_course, states: [E, Sick, Silent, Hospital], x_label: Day}
    claims:
      - text: The equations that follow from the transitions give the final size.
        measure: final_size
        equals: theory
        tolerance: 0.005
