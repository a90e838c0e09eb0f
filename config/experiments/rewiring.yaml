# Susceptibles that rewire or drop their edges to infectives.
section: Rewiring away from the infected
experiments:
  jump-at-threshold:
    title: Rewiring makes the final size jump
    question: >-
      Rewiring and dropping have the same threshold. Does the size of a major outbreak rise from
      zero there, or leap?
    network: {type: erdos_renyi, n: 10000, mean_degree: 5}
    disease:
      type: sir
      infection_rate: {from: 0.5, to: 2, points: 31}
      infectious_period: {type: exponential, mean: 1}
    evolution: {type: avoidance, rate: 4, rewire_probability: [0, 1]}
    initial_infected: 5
    runs: 200
    compare: [vanishing_start]
    claims:
      - text: The threshold is at infection rate 1.25, with rewiring and with dropping
        source: Jiang et al., Theorem 4
        measure: theory_threshold
        equals: 1.25
      - text: Just above the threshold, rewiring already infects more than half of the network
        source: Ball and Britton, Theorem 2.4
        measure: final_size
        where: {disease.infection_rate: 1.3, evolution.rewire_probability: 1}
        above: 0.5
      - text: At the same rate, dropping infects less than a fifth
        source: Jiang et al., section 1.5
        measure: final_size
        where: {disease.infection_rate: 1.3, evolution.rewire_probability: 0}
        below: 0.2
      - text: Rewiring and dropping have the predicted outbreak probability, through the threshold
        source: Jiang et al., Theorem 5; epiflow at finite n
        measure: outbreak_probability
        equals: theory
        tolerance: 0.005

  rewiring-in-motion:
    title: One outbreak, as the network rewires
    question: Susceptibles break their edges to infectives, and find new partners. What does that look like?
    network: {type: erdos_renyi, n: 150, mean_degree: 4}
    disease: {type: sir, infection_rate: 1.5, infectious_period: {type: gamma, mean: 1, shape: 4}}
    evolution: {type: avoidance, rate: 2}
    major_fraction: 0.25
    runs: 50
    theory: none
    plots: [{type: animation}, {type: network}, {type: tree}]

  real-network:
    title: Rewiring on a real network
    question: >-
      The characters of Les Misérables form a small, clustered network. How far do message passing,
      and theory from its degrees alone, carry?
    network: {type: dataset, name: les_miserables, weighted: false}
    disease: {type: sir, infection_rate: {from: 0.1, to: 2.5, points: 13}}
    evolution: {type: avoidance, rate: 2, rewire_probability: [0, 1]}
    major_fraction: 0.15
    runs: 2000
    compare: [degree_law]
    plots:
      - {measure: final_size, caption: "With 77 nodes, clustering and the cut at 15% both matter."}
      - {measure: outbreak_probability}

  phase-diagram:
    title: Where the final size jumps
    question: For which mean degrees and rewiring rates is the size discontinuous, and by how much?
    network: {type: erdos_renyi, n: 10000, mean_degree: {from: 1.25, to: 8, points: 28}}
    disease: [{type: sir, infection_rate: 1}, {type: si, infection_rate: 1}]
    evolution: {type: avoidance, rate: {from: 0.25, to: 6, points: 24}}
    runs: 0
    theory: thresholds
    plots:
      - type: heat_map
        measure: theory_jump_size
        x: evolution.rate
        contour: 0.001
        caption: The line bounds the discontinuous phase. Under SI it does not depend on the rate.
    claims:
      - text: SIR at mean degree 5 is continuous up to a rewiring rate of 5/3
        source: Ball and Britton, Theorem 2.3
        measure: theory_jump_size
        where: {disease: sir, network.mean_degree: 5, evolution.rate: {to: 1.66}}
        at_most: 0
      - text: SIR at mean degree 5 jumps above that rate
        source: Ball and Britton, Theorem 2.3
        measure: theory_jump_size
        where: {disease: sir, network.mean_degree: 5, evolution.rate: {from: 1.67}}
        above: 0

  three-targets:
    title: Whom to rewire to
    question: Does it help to choose a new partner who is not infectious, or who is susceptible?
    network: {type: erdos_renyi, n: 20000, mean_degree: 5}
    disease: {type: sir, infection_rate: {from: 1.1, to: 4, points: 11}}
    evolution: {type: avoidance, rate: 4, target: [anyone, non_infectious, susceptible]}
    initial_infected: 10
    runs: 40
    compare: [vanishing_start]
    plots: [{measure: final_size}]
    claims:
      - text: The limit holds for all three targets
        source: Ball and Britton, Theorems 2.2 and 2.7
        measure: final_size
        where: {disease.infection_rate: {from: 1.6}}
        equals: theory
        tolerance: 0.005

  rewiring-backfires:
    title: Rewiring can make an epidemic larger
    question: Each node protects itself by rewiring. Is the population better off?
    network: {type: erdos_renyi, n: 20000, mean_degree: 2.5}
    disease: {type: sir, infection_rate: 10}
    evolution: {type: avoidance, rate: {from: 0, to: 12, points: 9}, target: [anyone, susceptible]}
    initial_infected: 10
    runs: 64
    compare: [static]
    plots: [{measure: final_size}]
    claims:
      - text: Rewiring to susceptibles infects more than no rewiring does
        source: Ball and Britton, Theorem 2.8
        measure: final_size
        where: {evolution.target: susceptible, evolution.rate: {from: 3}}
        above: {where: {evolution.rate: 0}}

  any-degree-law:
    title: The limit on regular and power-law networks
    question: Do the edge-based equations give the size and the course beyond Erdős–Rényi?
    network:
      - {type: regular, n: 50000, degree: 5, samples: 16}
      - {type: power_law, n: 50000, exponent: 2.5, min_degree: 2, max_degree: 50, samples: 16}
    disease: {type: sir, infection_rate: {from: 0.5, to: 3, points: 11}}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.005
    runs: 16
    trajectories: {until: 10, points: 101}
    compare: [dropping]
    plots:
      - {measure: mean_size, panels: network}
      - {type: time_course, panels: network, where: {disease.infection_rate: 2}}
    claims:
      - text: The edge-based limit gives the final size on regular and power-law networks
        source: epiflow
        measure: mean_size
        equals: theory
        tolerance: 0.003

  any-period:
    title: The limit for any infectious period
    question: The periods share a mean of 1. Do the age-structured equations follow each?
    network: {type: erdos_renyi, n: 50000, mean_degree: 5, samples: 16}
    disease:
      type: sir
      infection_rate: {from: 0.8, to: 1.8, points: 6}
      infectious_period:
        - {type: fixed, mean: 1}
        - {type: gamma, mean: 1, shape: 3}
        - {type: lognormal, mean: 1, sigma: 1}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.005
    runs: 16
    trajectories: {until: 10, points: 101}
    compare: [vanishing_start]
    plots:
      - {measure: mean_size, caption: From 250 first cases the rise is steep but continuous.}
      - {measure: theory_final_size_vanishing_start, caption: From a vanishing start it is a jump.}
      - {type: time_course, where: {disease.infection_rate: 1.4}}
    claims:
      - text: The age-structured limit gives the final size for fixed, gamma and lognormal periods
        source: epiflow
        measure: mean_size
        equals: theory
        tolerance: 0.003

  convergence:
    title: Convergence in the number of nodes
    question: Does the gap between simulation and limit close as the network grows?
    network:
      - {type: regular, n: &sizes [100, 300, 1000, 3000, 10000, 30000], degree: 5}
      - {type: power_law, n: *sizes, exponent: 2.5, min_degree: 2, max_degree: 50}
    disease: {type: sir, infection_rate: 2, infectious_period: {type: gamma, mean: 1, shape: 3}}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.02
    runs: 192
    trajectories: {until: 8, points: 41}
    plots:
      - {measure: mean_size, log_x: true}
      - measure: course_error
        log_x: true
        log_y: true
        caption: The gap falls until sampling error takes over.
    claims:
      - text: The time course is closer to the limit at 30,000 nodes than at 100
        source: epiflow
        measure: course_error
        where: {network.n: 30000}
        below: {where: {network.n: 100}}

  graph-free:
    title: The construction without a graph
    question: Does Ball and Britton's graph-free construction agree with the process on a graph?
    network: {type: erdos_renyi, n: [1000, 10000, 100000], mean_degree: 5}
    disease: {type: sir, infection_rate: 1.5}
    evolution: {type: avoidance, rate: 4}
    process: [network, graph_free]
    initial_fraction: 0.01
    runs: 64
    plots: [{measure: final_size, log_x: true}]
    claims:
      - text: The construction has the network's final size
        source: Ball and Britton, section 2.3
        measure: final_size
        where: {process: graph_free}
        equals: {where: {process: network}}
