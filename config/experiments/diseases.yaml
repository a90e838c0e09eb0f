# Beyond the papers: diseases of one's own, and other ways for a network to change.
section: Other diseases, other kinds of change
experiments:
  silent-cases:
    title: Silent cases defeat avoidance
    question: People avoid only those whom they can see to be ill. How many silent cases undo that?
    network: {type: erdos_renyi, n: 10000, mean_degree: 5}
    disease:
      type: compartments
      states: {S: susceptible, E: exposed, I: infected, A: infected, R: recovered}
      transitions:
        infection: {from: S, to: E, rate: 1, by: {I: 1, A: 1}}
        onset: {from: E, to: {I: 1, A: [0, 0.25, 1]}, after: {type: gamma, mean: 1, shape: 4}}
        recovery: {from: I, to: R, rate: 1}
        clearance: {from: A, to: R, rate: 1}
    evolution: {type: avoidance, rate: [0, 2, 4, 6, 8, 12, 16, 24, 32], avoids: I}
    initial_states: {E: {fraction: 0.005}}
    runs: 32
    trajectories: {until: 40, points: 161}
    plots:
      - measure: mean_size
        caption: >-
          Weights 0, 0.25 and 1 make none, a fifth and half of the cases silent. With half, they
          alone give R0 = 1.25, so no rate of avoidance stops the epidemic.
      - type: time_course
        where: {evolution.rate: 8, disease.transitions.onset.to.A: 1}
        states: [E, I, A]
    claims:
      - text: If every case shows, fast avoidance keeps the outbreak below 2%
        source: epiflow
        measure: mean_size
        where: {disease.transitions.onset.to.A: 0, evolution.rate: {from: 8}}
        below: 0.02
      - text: If half are silent, over half of all nodes are infected at every rate of avoidance
        source: epiflow
        measure: mean_size
        where: {disease.transitions.onset.to.A: 1}
        above: 0.5
      - text: Where no rate is near the threshold, the equations from the transitions give the size
        source: epiflow
        measure: mean_size
        where: {disease.transitions.onset.to.A: [0, 1]}
        equals: theory
        tolerance: 0.003

  waning-immunity:
    title: Waning immunity with rewiring
    question: When immunity wanes, does avoidance lower the endemic level, or end the infection?
    network: {type: erdos_renyi, n: 4000, mean_degree: 5}
    disease:
      type: sir
      infection_rate: 1
      immune_period: {type: gamma, mean: 5, shape: 2}
    evolution:
      type: avoidance
      rate: {from: 0, to: 4, points: 9}
      rewire_probability: [1, 0.5]
    initial_fraction: 0.02
    max_time: 100
    runs: 64
    trajectories: {until: 100, points: 201}
    plots:
      - measure: late_density
        caption: Every dropped edge is gone for good, so dropping wears the network down.
      - {type: time_course, where: {evolution.rate: 1}}
    claims:
      - text: Rewiring lowers the endemic level
        source: epiflow
        measure: late_density
        where: {evolution.rewire_probability: 1, evolution.rate: {from: 0.5}}
        below: {where: {evolution.rate: 0}}
      - text: Well below the threshold rate of 3, the infection stays if every edge is rewired
        source: epiflow
        measure: late_density
        where: {evolution.rewire_probability: 1, evolution.rate: {to: 2}}
        above: 0.05
      - text: Well below that rate, the pair approximation gives the level within 0.003
        source: epiflow
        measure: late_density
        where: {evolution.rewire_probability: 1, evolution.rate: {to: 1.5}}
        equals: theory
        tolerance: 0.003
      - text: It dies out if half of the broken edges are dropped
        source: epiflow
        measure: censored_fraction
        where: {evolution.rewire_probability: 0.5, evolution.rate: {from: 1, to: 2}}
        below: 0.2

  neighbour-exchange:
    title: Neighbour exchange, from the static network to full mixing
    question: Everyone keeps four partners. How fast must they change for the network not to matter?
    network: {type: regular, n: 10000, degree: 4}
    disease: {type: sir, infection_rate: 0.6}
    evolution: {type: neighbour_exchange, rate: [0.001, 0.002, 0.005, 0.01, 0.1, 0.3, 1, 3, 10, 30, 100]}
    initial_fraction: 0.01
    runs: 192
    trajectories: {until: 15, points: 76}
    plots:
      - measure: mean_size
        log_x: true
        caption: A static network gives 0.441, and full mixing 0.880.
      - {type: time_course, where: {evolution.rate: [0.001, 1, 100]}}
    claims:
      - text: With rare exchanges, the size is that of the static network
        source: epiflow
        measure: mean_size
        where: {evolution.rate: {to: 0.01}}
        equals: 0.4414  # bond percolation, with the chance 0.6 / 1.6 for each edge
        tolerance: 0.005
      - text: At every rate, the size is that of the edge-based equations
        source: Miller, Slim and Volz (2012)
        measure: mean_size
        equals: theory
        tolerance: 0.003
      - text: At rate 100, the size is within 0.005 of that under full mixing
        source: Volz and Meyers (2007)
        measure: mean_size
        where: {evolution.rate: 100}
        equals: 0.8803  # z = 1 - 0.99 exp(-2.4 z)
        tolerance: 0.005

  edge-updating-limit:
    title: Edge updating, from the static network to full mixing
    question: Pairs meet and part at random. How much does their pace add to an epidemic?
    network: {type: erdos_renyi, n: 10000, mean_degree: 4}
    disease: {type: sir, infection_rate: 0.5, infectious_period: {type: gamma, mean: 1, shape: 2}}
    evolution: {type: edge_update, rate: [0.01, 0.1, 0.3, 1, 3, 10]}
    initial_fraction: 0.01
    runs: 32
    compare: [static]
    plots: [{measure: final_size, log_x: true}]
    claims:
      - text: The limit gives the size at every rate
        source: epiflow
        measure: final_size
        equals: theory
        tolerance: 0.003
