# Ball and Britton (2020), "Epidemics on networks with preventive rewiring".
section: "Ball and Britton: preventive rewiring"
experiments:
  ball-britton-1:
    title: "Ball and Britton, Figure 1: trajectories against the ODE"
    question: How close are 100 epidemics to the deterministic limit at 1,000 and 5,000 nodes?
    network: {type: erdos_renyi, n: [1000, 5000], mean_degree: 5, samples: fresh}
    disease: {type: sir, infection_rate: 1.5}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.01
    runs: 100
    trajectories: {until: 10, points: 101}
    plots:
      - type: time_course
        states: infected
        panels: network.n
        show_runs: 100
        caption: Early deaths and random delays flatten the mean, more so in the smaller network.
    claims:
      - text: The mean course nears the ODE as the network grows
        source: Ball and Britton, Theorem 2.2
        measure: course_error
        where: {network.n: 5000}
        below: {where: {network.n: 1000}}

  ball-britton-2:
    title: "Ball and Britton, Figure 2: continuous and discontinuous"
    question: Is the size continuous at rewiring rate 1.5, and discontinuous at 4?
    network: {type: erdos_renyi, n: 10000, mean_degree: 5}
    disease: {type: sir, infection_rate: {from: 0, to: 2, points: 41}}
    evolution: {type: avoidance, rate: [1.5, 4]}
    initial_infected: 5
    runs: 25
    compare: [vanishing_start]
    plots: [{type: runs, panels: evolution.rate}]
    claims:
      - text: The size of a major outbreak is the ODE's limit from a vanishing start
        source: Ball and Britton, Conjecture 2.1
        measure: final_size
        where: {disease.infection_rate: {from: 1.5}}
        equals: theory_final_size_vanishing_start
        tolerance: 0.005

  ball-britton-2-continuous:
    title: "Ball and Britton, Figure 2 (left), close to the threshold"
    question: >-
      At rewiring rate 1.5 the size rises so steeply that it looks like a jump. Among a million
      nodes, does it fall towards 0 as the infection rate comes down to 0.625?
    network: &million {type: erdos_renyi, n: 1000000, mean_degree: 5}
    disease: {type: sir, infection_rate: [0.626, 0.63, 0.64, 0.66]}
    evolution: {type: avoidance, rate: 1.5}
    <<: &close
      process: graph_free
      initial_infected: 400
      major_fraction: 0.01
      runs: 24
      compare: [vanishing_start]
      plots: [{measure: final_size}]
    claims:
      - text: At 0.16% above the threshold, outbreaks infect less than a fifth
        source: Ball and Britton, Conjecture 2.1(b)
        measure: final_size
        where: {disease.infection_rate: 0.626}
        below: 0.2
      - text: At 0.16% above the threshold, outbreaks have under half the size that they have at 5.6%
        source: Ball and Britton, Conjecture 2.1(b)
        measure: final_size
        where: {disease.infection_rate: 0.626}
        below: {where: {disease.infection_rate: 0.66}, times: 0.5}

  ball-britton-2-jump:
    title: "Ball and Britton, Figure 2 (right), close to the threshold"
    question: At rewiring rate 4 and the same distances from its threshold, does the size stay high?
    network: *million
    disease: {type: sir, infection_rate: [1.252, 1.26, 1.28, 1.32]}
    evolution: {type: avoidance, rate: 4}
    <<: *close
    runs: 8
    claims:
      - text: From 0.16% above the threshold on, outbreaks infect more than half
        source: Ball and Britton, Theorem 2.4(a)
        measure: final_size
        above: 0.5

  ball-britton-3:
    title: "Ball and Britton, Figure 3: the jump of the SI epidemic"
    question: >-
      How does the jump at the threshold compare with the giant component, which is the size without
      rewiring?
    network: {type: erdos_renyi, n: 10000, mean_degree: {from: 1.025, to: 4, points: 120}}
    disease: {type: si, infection_rate: 1}
    evolution: {type: avoidance, rate: [0, 1]}
    runs: 0
    theory: thresholds
    plots:
      - measure: theory_jump_size
        caption: At rate 0 the curve is the giant component. The two cross at mean degree 1.7564.
    claims:
      - text: The SI size is continuous up to mean degree 3/2
        source: Ball and Britton, Theorem 2.6
        measure: theory_jump_size
        where: {evolution.rate: 1, network.mean_degree: {to: 1.5}}
        at_most: 1e-9
      - text: Above mean degree 1.7564 the jump exceeds the giant component
        source: Ball and Britton, Remark 2.8
        measure: theory_jump_size
        where: {evolution.rate: 1, network.mean_degree: {from: 1.7565}}
        above: {where: {evolution.rate: 0}}

  ball-britton-corollary:
    title: "Ball and Britton, Corollary 2.1: a size that ignores the infection rate"
    question: >-
      At mean degree 3.3482 and rewire probability 0.8209, the SI size should not depend on the
      infection rate. The paper prints that size as 0.8764, but its equation (2.11) gives 0.9598.
    network: {type: erdos_renyi, n: 20000, mean_degree: 3.3482}
    disease: {type: si, infection_rate: {from: 0.6, to: 3, points: 7}}
    evolution: {type: avoidance, rate: 1, rewire_probability: [0.5, 0.8209, 1]}
    initial_infected: 10
    runs: 32
    plots: [{measure: final_size}]
    claims:
      - text: The size is 0.9598 at every infection rate (not the printed 0.8764)
        source: Ball and Britton, Corollary 2.1(c)
        measure: final_size
        where: {evolution.rewire_probability: 0.8209}
        equals: 0.9598
        tolerance: 0.001
      - text: With full rewiring, a higher infection rate infects fewer
        source: Ball and Britton, Corollary 2.1(c)
        measure: final_size
        where: {evolution.rewire_probability: 1, disease.infection_rate: 3}
        below: {where: {disease.infection_rate: 0.6}}

  ball-britton-4:
    title: "Ball and Britton, Figure 4: rewiring to susceptibles only"
    question: Does the size jump from 0 to 1, and then fall as the infection rate rises?
    network: {type: erdos_renyi, n: 10000, mean_degree: 2.5}
    disease: {type: sir, infection_rate: {from: 2, to: 14, points: 49}}
    evolution: {type: avoidance, rate: [4, 10], target: susceptible}
    initial_infected: 10
    runs: 21
    compare: [vanishing_start]
    plots: [{type: runs, panels: evolution.rate}]
    claims:
      - text: At rewiring rate 10, a major outbreak just above the threshold infects everyone
        source: Ball and Britton, Theorem 2.8
        measure: final_size
        where: {evolution.rate: 10, disease.infection_rate: {from: 7.75, to: 8.5}}
        equals: 1
        tolerance: 0.002
      - text: At higher infection rates the size is the root of their function g
        source: Ball and Britton, Theorem 2.8
        measure: final_size
        where: {disease.infection_rate: {from: 11}}
        equals: theory
        tolerance: 0.003

  ball-britton-5:
    title: "Ball and Britton, Figure 5: against Yao and Durrett's formula"
    question: Two papers give different sizes for the SI epidemic. Which do the simulations follow?
    network: {type: erdos_renyi, n: 5000, mean_degree: 2, samples: fresh}
    disease: {type: si, infection_rate: 1}
    evolution: {type: avoidance, rate: [0.01, 0.2, 0.4, 0.6, 0.8, 0.999]}
    major_fraction: 0.6
    runs: 3000
    compare: [yao_durrett]
    plots:
      - measure: final_size
        caption: >-
          The last point is a hair above the threshold. The paper ran until it had 1,000 major
          outbreaks at each rate; the last two points here have fewer.
    claims:
      - text: The SI size is that of Ball and Britton
        source: Ball and Britton, Theorem 2.5
        measure: final_size
        equals: theory
        tolerance: 0.002
      - text: It is below Yao and Durrett's
        source: Ball and Britton, section 4
        measure: final_size
        where: {evolution.rate: {from: 0.2}}
        below: theory_final_size_yao_durrett
