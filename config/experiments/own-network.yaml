# Theory on a given network itself, beside what its degrees alone would say.
section: Theory on a given network
experiments:
  core-and-rim:
    title: The degree law, message passing and simulation
    question: >-
      In this made-up network a dense core has a sparse rim. How wrong is theory that sees only the
      degrees, and does message passing mend it?
    network: &core {type: file, path: ../data/core-and-rim.txt, directed: false}
    disease: {type: sir, infection_rate: {from: 0.5, to: 4, points: 8}}
    evolution: {type: avoidance, rate: [0, 2]}
    initial_fraction: 0.02
    runs: 200
    trajectories: {until: 6, points: 61}
    compare: [degree_law]
    plots:
      - {measure: mean_size, panels: evolution.rate, caption: The solid line is message passing.}
      - {type: time_course, panels: evolution.rate, where: {disease.infection_rate: 2}}
    claims:
      - text: Message passing gives the size, static and with rewiring
        source: Karrer and Newman (2010); epiflow with rewiring
        measure: mean_size
        equals: theory
        tolerance: 0.003
      - text: Well above its threshold, the degree law overstates the size
        source: epiflow
        measure: mean_size
        where: {disease.infection_rate: {from: 1}}
        below: {column: theory_mean_size_degree_law}

  risk-by-node:
    title: Each node's risk
    question: One person in the core falls ill. Who else is likely to?
    network: *core
    disease: {type: sir, infection_rate: 1, infectious_period: {type: gamma, mean: 1, shape: 3}}
    evolution: {type: avoidance, rate: 1}
    initial_nodes: [7]
    infections: true
    runs: 500
    plots: [{type: nodes}]
    claims:
      - text: Message passing gives the chance that the outbreak takes off
        source: epiflow
        measure: outbreak_probability
        equals: theory
        tolerance: 0.005

  sis-on-a-network:
    title: SIS by pairs on the network
    question: Mean field takes neighbours to be independent. What is gained by following each edge?
    network: *core
    disease: {type: sis, infection_rate: [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}
    max_time: 40
    runs: 16
    compare: [mean_field]
    plots: [{measure: late_density}]
    claims:
      - text: Away from the threshold, pairs on the network give the density within 0.006
        source: Mata and Ferreira (2013)
        measure: late_density
        where: {disease.infection_rate: {from: 0.2}}
        equals: theory
        tolerance: 0.006
      - text: Mean field overstates it
        source: epiflow
        measure: late_density
        where: {disease.infection_rate: {from: 0.3}}
        below: {column: theory_metastable_density_mean_field}
