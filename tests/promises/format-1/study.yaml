# The folder `results` beside this file is what epiflow 0.1.0 wrote for it. Never change either.
title: Stored in format 1
seed: 3
experiments:
  outbreaks:
    network: {type: erdos_renyi, n: 60, mean_degree: 4, samples: 2}
    disease: {type: sir, infection_rate: [1, 2]}
    evolution: {type: avoidance, rate: 1}
    initial_infected: 2
    runs: 6
    theory: thresholds
    trajectories: {until: 2, points: 3}
    plots: [{measure: final_size}]
    claims:
      - {text: The threshold is 2/3, measure: theory_threshold, equals: 0.6667, tolerance: 0.0001}

  endemic:
    network: {type: dataset, name: florentine_families}
    disease: {type: sis, infection_rate: 0.4}
    initial_nodes: [Medici]
    max_time: 3
    runs: 6
    infections: true
    plots: []
