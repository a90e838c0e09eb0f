# Sanhedrai and Havlin (2022), "Epidemics on evolving networks with varying degrees".
# They give no largest degree for their scale-free networks; ours is the square root of n.
section: "Sanhedrai and Havlin: changing degrees"
experiments:
  sanhedrai-2abc:
    title: "Sanhedrai and Havlin, Figure 2 (a to c): outbreak probability for one infectious step"
    question: How does swapping change the chance of an outbreak on three kinds of network?
    network: &networks
      - &regular {type: regular, n: 10000, degree: 3}
      - &random {type: erdos_renyi, n: 10000, mean_degree: 3}
      - &scale-free {type: power_law, n: 10000, exponent: 2.5, min_degree: 2}
    disease: {type: discrete_sir, infection_probability: {from: 0, to: 1, points: 21}}
    evolution: &three {type: degree_swap, probability: [0, 0.5, 1]}
    stop_at_major: true
    runs: 300
    plots: [{measure: outbreak_probability, color: evolution.probability}]
    claims:
      - text: The outbreak probability for one step is that of their generating functions
        source: Sanhedrai and Havlin, equations (3) to (5)
        measure: outbreak_probability
        equals: theory
        tolerance: 0.01

  sanhedrai-2def:
    title: "Sanhedrai and Havlin, Figure 2 (d to f): the threshold against the swap probability"
    question: Does swapping help or hinder an epidemic?
    network: *networks
    disease: {type: discrete_sir, infection_probability: 0.3}
    evolution: &five {type: degree_swap, probability: {from: 0, to: 1, points: 5}}
    runs: 0
    theory: thresholds
    threshold_search: {rule: crossing, runs: 1500}
    plots:
      - measure: threshold
        panels: network
        caption: >-
          The paper's rule: where the outbreak probability crosses 0.01. At 10,000 nodes it is
          biased by a few per cent, and more on the scale-free network.
    claims:
      - text: Swapping lowers the threshold on regular networks
        source: Sanhedrai and Havlin, equation (8)
        measure: threshold
        where: {network: regular, evolution.probability: {from: 0.25}}
        below: {where: {evolution.probability: 0}}
      - text: On Erdős–Rényi the threshold is lower at a swap probability of 1/2 than at 0 or 1
        source: Sanhedrai and Havlin, equation (9)
        measure: threshold
        where: {network: erdos_renyi, evolution.probability: [0, 1]}
        above: {where: {evolution.probability: 0.5}}
      - text: Swapping raises the threshold on scale-free networks
        source: Sanhedrai and Havlin, equation (10)
        measure: threshold
        where: {network: power_law, evolution.probability: {from: 0.5}}
        above: {where: {evolution.probability: 0}}

  sanhedrai-threshold-unbiased:
    title: The threshold without the bias of the paper's rule
    question: Where do the early cases just replace themselves?
    network: *networks
    disease: {type: discrete_sir, infection_probability: 0.3}
    evolution: *three
    runs: 0
    theory: thresholds
    threshold_search: {rule: reproduction, runs: 3000}
    plots: [{measure: threshold, x: evolution.probability}]
    claims:
      - text: The threshold is that of their formula, on all three networks
        source: Sanhedrai and Havlin, equation (7)
        measure: threshold
        equals: theory
        tolerance: 0.003

  sanhedrai-4abc:
    title: "Sanhedrai and Havlin, Figure 4 (a to c): geometric periods on Erdős–Rényi networks"
    question: >-
      The paper has curves for swap probabilities 0 and 1 only. Does the multi-type branching
      process give the one between?
    network: *random
    disease:
      type: discrete_sir
      infection_probability: {from: 0, to: 1, points: 11}
      infectious_steps: {type: geometric, recovery_probability: [0.2, 0.5, 0.67]}
    evolution: *three
    stop_at_major: true
    runs: 1000
    plots: [{measure: outbreak_probability, color: evolution.probability}]
    claims:
      - text: The outbreak probability holds for geometric periods on Erdős–Rényi networks
        source: Sanhedrai and Havlin, equations (14) and (19); epiflow between them
        measure: outbreak_probability
        equals: theory
        tolerance: 0.005

  sanhedrai-4d:
    title: "Sanhedrai and Havlin, Figures 4, S2 and S3 (d): thresholds for geometric periods"
    question: How does the threshold depend on swapping when cases stay infectious for longer?
    network: *networks
    disease:
      type: discrete_sir
      infection_probability: 0.3
      infectious_steps: {type: geometric, recovery_probability: [0.2, 0.5, 0.67]}
    evolution: {type: degree_swap, probability: {from: 0, to: 1, points: 4}}
    runs: 0
    paper_runs: 1000
    theory: thresholds
    threshold_search: {rule: crossing, runs: 500}
    plots:
      - measure: threshold
        panels: network
        caption: >-
          Figures S2, 4 and S3, from the left. A larger recovery probability raises the threshold,
          though the paper's text says the opposite. A curve ends where no threshold exists;
          the rule can still find one there, as near-critical outbreaks pass n/20.
    claims:
      - text: On Erdős–Rényi with long periods, full swapping has a lower threshold than none
        source: Sanhedrai and Havlin, equations (17) and (20)
        measure: threshold
        where:
          network: erdos_renyi
          disease.infectious_steps.recovery_probability: [0.2, 0.5]
          evolution.probability: 1
        below: {where: {evolution.probability: 0}}

  sanhedrai-4e:
    title: "Sanhedrai and Havlin, Figures 4, S2 and S3 (e, f): the threshold surface"
    question: For which swap and recovery probabilities is there no outbreak at all?
    network: *networks
    disease:
      type: discrete_sir
      infection_probability: 0.5
      infectious_steps: &recoveries
        {type: geometric, recovery_probability: {from: 0.05, to: 0.95, points: 16}}
    evolution: &swaps {type: degree_swap, probability: {from: 0, to: 1, points: 16}}
    runs: 0
    theory: thresholds
    plots:
      - {type: heat_map, measure: theory_threshold, x: evolution.probability, name: figure_e}
      - type: heat_map
        name: figure_f
        measure: theory_r0
        x: evolution.probability
        contour: 1
        log_y: true
        caption: The slice at infection probability 0.5. Outbreaks need R0 above 1.

  sanhedrai-4g:
    title: "Sanhedrai and Havlin, Figures 4, S2 and S3 (g): a slice at recovery probability 0.5"
    question: Where is R0 above 1, by swap and infection probability?
    network: *networks
    disease:
      type: discrete_sir
      infection_probability: &probabilities {from: 0.0625, to: 1, points: 16}
      infectious_steps: {type: geometric, recovery_probability: 0.5}
    evolution: *swaps
    runs: 0
    theory: thresholds
    plots: [{type: heat_map, measure: theory_r0, x: evolution.probability, contour: 1, log_y: true}]

  sanhedrai-4h:
    title: "Sanhedrai and Havlin, Figures 4, S2 and S3 (h): a slice at swap probability 0.5"
    question: Where is R0 above 1, by infection and recovery probability?
    network: *networks
    disease:
      type: discrete_sir
      infection_probability: *probabilities
      infectious_steps: *recoveries
    evolution: {type: degree_swap, probability: 0.5}
    runs: 0
    theory: thresholds
    plots: [{type: heat_map, measure: theory_r0, contour: 1, log_y: true}]

  sanhedrai-S1:
    title: "Sanhedrai and Havlin, Figure S1: scale-free networks of growing size"
    question: Does the threshold vanish as the network grows, unless every node swaps?
    network: {type: power_law, n: [1000, 10000, 100000], exponent: 2.5, min_degree: 2}
    disease: {type: discrete_sir, infection_probability: 0.3}
    evolution: {type: degree_swap, probability: {from: 0, to: 1, points: 41}}
    runs: 0
    theory: thresholds
    plots: [{measure: theory_threshold}]
    claims:
      - text: Below full swapping, a hundred times the nodes cut the threshold by over a third
        source: Sanhedrai and Havlin, Figure S1
        measure: theory_threshold
        where: {network.n: 100000, evolution.probability: {to: 0.5}}
        below: {where: {network.n: 1000}, times: 0.66}

  sanhedrai-S2abc:
    title: "Sanhedrai and Havlin, Figure S2 (a to c): geometric periods on regular networks"
    question: >-
      The paper has curves for swap probabilities 0 and 1 only. Does the multi-type branching
      process give the one between?
    network: *regular
    disease:
      type: discrete_sir
      infection_probability: {from: 0, to: 1, points: 11}
      infectious_steps: {type: geometric, recovery_probability: [0.2, 0.5, 0.7]}
    evolution: *three
    stop_at_major: true
    runs: 1000
    plots: [{measure: outbreak_probability, color: evolution.probability}]
    claims:
      - text: The outbreak probability holds for geometric periods on regular networks
        source: Sanhedrai and Havlin, equations (14) and (19); epiflow between them
        measure: outbreak_probability
        equals: theory
        tolerance: 0.005

  sanhedrai-S3abc:
    title: "Sanhedrai and Havlin, Figure S3 (a to c): geometric periods on scale-free networks"
    question: >-
      The paper has curves for swap probabilities 0 and 1 only. Does the multi-type branching
      process give the one between?
    network: *scale-free
    disease:
      type: discrete_sir
      infection_probability: {from: 0, to: 1, points: 11}
      infectious_steps: {type: geometric, recovery_probability: [0.2, 0.5, 0.7]}
    evolution: *three
    stop_at_major: true
    runs: 1000
    plots: [{measure: outbreak_probability, color: evolution.probability}]
    claims:
      - text: The outbreak probability holds for geometric periods on scale-free networks
        source: Sanhedrai and Havlin, equations (14) and (19); epiflow between them
        measure: outbreak_probability
        equals: theory
        tolerance: 0.005

  sanhedrai-S4:
    title: "Sanhedrai and Havlin, Figure S4: the threshold rule at two sizes"
    question: How much does the crossing of 0.015 depend on the size of the network?
    network: {type: erdos_renyi, n: [1000, 10000], mean_degree: 3}
    disease: {type: discrete_sir, infection_probability: 0.3}
    evolution: *five
    runs: 0
    theory: thresholds
    threshold_search: {rule: crossing, level: 0.015, runs: 1000}
    plots:
      - measure: threshold
        caption: >-
          The paper finds the rule close to theory at both of its sizes. That is not reproduced at
          n = 1,000: outbreaks below the threshold often pass n/20 there, so the rule falls short.
    claims:
      - text: At 10,000 nodes the rule is less than 5% below the threshold
        source: Sanhedrai and Havlin, Figure S4
        measure: threshold
        where: {network.n: 10000}
        above: {column: theory, times: 0.95}
      - text: At 10,000 nodes the rule is not above the threshold
        source: Sanhedrai and Havlin, Figure S4
        measure: threshold
        where: {network.n: 10000}
        below: theory
      - text: Figure S4 is not reproduced at 1,000 nodes, where the rule is over 10% too low
        source: epiflow, against Sanhedrai and Havlin
        measure: threshold
        where: {network.n: 1000}
        below: {column: theory, times: 0.9}
