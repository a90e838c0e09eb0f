# What does contact tracing add to testing, and how fast must it be?
#
# Half of the cases test positive and are isolated, and yet 80% of the people are infected.
# Finding four contacts in five at once spares about 32% of the people; a week later, a third as many.
title: Testing and tracing
seed: 1
experiments:
  tracing:
    title: Tracing against its delay
    question: Cases that test positive are isolated. How many more are spared if their contacts are traced?
    network: {type: erdos_renyi, n: 5000, mean_degree: 8}
    disease:
      type: compartments
      states: {S: susceptible, E: exposed, I: infected, Q: infected, R: recovered}
      transitions:  # rates are per day
        infection: {from: S, to: E, by: I, rate: 0.1}  # Q is not in `by`: the isolated infect nobody
        onset: {from: E, to: I, after: {type: gamma, mean: 3, shape: 4}}
        test: {from: I, to: Q, rate: 0.15}
        recovery: {from: I, to: R, rate: 0.15}
        release: {from: Q, to: R, rate: 0.15}
    interventions:
      tracing:
        type: trace
        when: test
        probability: [0.4, 0.8]  # that a contact is found
        delay: {type: fixed, mean: [0, 1, 2, 4, 7]}  # days
        moves: {E: Q, I: Q}  # those who are infected go into isolation
    baseline: {interventions.tracing: null}  # adds the runs with testing alone
    initial_infected: 50
    runs: 30
    theory: none  # there is none for tracing
    plots:
      - {measure: averted, x: interventions.tracing.delay.mean, x_label: Days from a positive test to tracing}
    claims:
      - text: A week's delay loses over half of what tracing at once averts.
        measure: averted
        where: {interventions.tracing.delay.mean: 7}
        below: {where: {interventions.tracing.delay.mean: 0}, times: 0.5}
