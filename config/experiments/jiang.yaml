# Jiang, Kassem, York, Junge and Durrett (2019), "SIR epidemics on evolving graphs".
# Their text gives no n, and no parameters for Figures 3, 7 and 8; those are our choices.
section: "Jiang et al.: SIR on evolving graphs"
experiments:
  jiang-1-left:
    title: "Jiang et al., Figure 1 (left): fixed period, varying infection rate"
    question: The paper has no curve that follows its simulations here. Does the age-structured limit?
    network: &network {type: erdos_renyi, n: 10000, mean_degree: 5}
    disease:
      type: sir
      infection_rate: {from: 0.8, to: 2, points: 25}
      infectious_period: &fixed {type: fixed, mean: 1}
    evolution: {type: avoidance, rate: 4}
    runs: 1600
    compare: &curves [vanishing_start, dropping, jiang_theorem_6]
    plots: [{type: runs}, {measure: outbreak_probability}]
    claims:
      - text: With a fixed period the threshold is 1.0084
        source: Jiang et al., Theorem 1
        measure: theory_threshold
        equals: 1.0084
        tolerance: 0.00005
      - text: With a fixed period the outbreak probability is that of dropping
        source: Jiang et al., Theorem 2
        measure: outbreak_probability
        where: {disease.infection_rate: {from: 1.1}}
        equals: theory_outbreak_probability_vanishing_start
        tolerance: 0.003
      - text: Through the threshold, the outbreak probability is the one predicted for 10,000 nodes
        source: epiflow
        measure: outbreak_probability
        equals: theory
        tolerance: 0.003
      - text: Theorem 6 misses the jump, and lies far below the simulations
        source: Jiang et al., section 1.6.1
        measure: final_size
        where: {disease.infection_rate: {from: 1.15, to: 1.3}}
        above: theory_final_size_jiang_theorem_6

  jiang-theorem-1:
    title: "Jiang et al., Theorem 1: below the threshold, rewiring is dropping"
    question: Do outbreaks that die out have the same mean size, whatever is done with broken edges?
    network: {type: erdos_renyi, n: 50000, mean_degree: 5}
    disease: {type: sir, infection_rate: [0.3, 0.5, 0.7, 0.8, 0.9], infectious_period: *fixed}
    evolution: {type: avoidance, rate: 4, rewire_probability: [0, 1]}
    runs: 40000
    plots: [{measure: mean_size}]
    claims:
      - text: Below the threshold, rewiring and dropping have the same mean size
        source: Jiang et al., Theorem 1
        measure: mean_size
        where: {evolution.rewire_probability: 1}
        equals: {where: {evolution.rewire_probability: 0}}

  jiang-1-right:
    title: "Jiang et al., Figure 1 (right): fixed period, varying rewiring rate"
    question: Does slow rewiring enlarge the epidemic before fast rewiring stops it?
    network: *network
    disease: {type: sir, infection_rate: 1, infectious_period: *fixed}
    evolution: {type: avoidance, rate: {from: 0, to: 5, points: 21}}
    runs: 128
    compare: *curves
    plots: [{type: runs}]
    claims:
      - text: The size rises with the rewiring rate at first
        source: Jiang et al., Figure 1
        measure: final_size
        where: {evolution.rate: 1.5}
        above: {where: {evolution.rate: 0}}

  jiang-2:
    title: "Jiang et al., Figure 2: a critical epidemic with a fixed period"
    question: At R0 = 1 the number infected starts flat. Does rewiring make it take off?
    network: &large {type: erdos_renyi, n: 100000, mean_degree: 5}
    disease: {type: sir, infection_rate: 1.0084, infectious_period: *fixed}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.005
    runs: 20
    trajectories: {until: 12, points: 121}
    plots: &courses [{type: time_course, show_runs: 5}]
    claims:
      - text: A critical epidemic with rewiring reaches most of the network, as the limit says
        source: Jiang et al., Figure 2
        measure: final_size
        equals: theory
        tolerance: 0.003

  jiang-3:
    title: "Jiang et al., Figure 3: the ODEs without rewiring"
    question: Do their equation (11) and the Miller–Volz equation follow the simulation?
    network: *large
    disease: {type: sir, infection_rate: 1}
    initial_fraction: 0.005
    runs: 64
    trajectories: {until: 8, points: 101}
    compare: [jiang_sk, miller_volz, homogeneous_mixing]
    plots:
      - type: time_course
        caption: Equation (11) and Miller–Volz lie on the limit; homogeneous mixing is too slow.
    claims:
      - text: Equation (11) follows the simulated course
        source: Jiang et al., Figure 3
        measure: course_error_jiang_sk
        below: 0.01
      - text: Homogeneous mixing has the wrong course
        source: Jiang et al., section 1.4
        measure: course_error_homogeneous_mixing
        above: 0.1

  jiang-4-left:
    title: "Jiang et al., Figure 4 (left): exponential period, varying infection rate"
    question: Is the size discontinuous with an exponential period too?
    network: *network
    disease: {type: sir, infection_rate: {from: 1, to: 2.5, points: 25}}
    evolution: {type: avoidance, rate: 4}
    runs: 1200
    compare: &three-curves [vanishing_start, dropping, jiang_theorem_6, jiang_fixed_period]
    plots:
      - type: runs
        caption: >-
          Their third curve solves their (4), which is written for a fixed period, and is drawn as
          printed. They equate the size under dropping with the outbreak probability, which is
          smaller with an exponential period and has a figure of its own.
      - {measure: outbreak_probability}
    claims:
      - text: Just above the threshold of 1.25, a major outbreak infects over half of the network
        source: Jiang et al., Figure 4
        measure: final_size
        where: {disease.infection_rate: {from: 1.3, to: 1.4}}
        above: 0.5
      - text: Major outbreaks lie above their third curve
        source: Jiang et al., Figure 4
        measure: final_size
        where: {disease.infection_rate: {from: 1.3}}
        above: theory_final_size_jiang_fixed_period
      - text: With an exponential period too, the outbreak probability is that of dropping
        source: Jiang et al., Theorem 5
        measure: outbreak_probability
        where: {disease.infection_rate: {from: 1.35}}
        equals: theory_outbreak_probability_vanishing_start
        tolerance: 0.001

  jiang-4-right:
    title: "Jiang et al., Figure 4 (right): exponential period, varying rewiring rate"
    question: Where does rewiring stop the epidemic?
    network: *network
    disease: {type: sir, infection_rate: 1}
    evolution: {type: avoidance, rate: {from: 0, to: 4, points: 21}}
    runs: 300
    compare: *three-curves
    plots: [{type: runs}]
    claims:
      - text: The critical rewiring rate is 3
        source: Jiang et al., equation (12)
        measure: theory_rate_threshold
        equals: 3
      - text: Major outbreaks all but vanish above it
        source: Jiang et al., Theorem 4
        measure: outbreak_probability
        where: {evolution.rate: {from: 3.6}}
        below: 0.03

  jiang-5:
    title: "Jiang et al., Figure 5: a critical epidemic with an exponential period"
    question: >-
      As Figure 2, at the threshold 1.25. Their caption says the period is fixed, but that threshold
      belongs to the exponential one.
    network: *large
    disease: {type: sir, infection_rate: 1.25}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.005
    runs: 128
    trajectories: {until: 18, points: 121}
    plots: *courses
    claims:
      - text: With an exponential period too, a critical epidemic reaches most of the network
        source: Jiang et al., Figure 5
        measure: final_size
        above: 0.6
      - text: The critical epidemic with an exponential period has the size of the limit
        source: Ball and Britton, Theorem 2.2
        measure: final_size
        equals: theory
        tolerance: 0.003

  jiang-6:
    title: "Jiang et al., Figure 6: Theorem 6 as an exploration"
    question: >-
      With R0 = 3 and a quarter of the transmissions prevented, how does their equation (16) differ
      from the unexplored fraction exp(−3s)? Each curve stops where it meets 1 − s.
    network: {type: erdos_renyi, n: 10000, mean_degree: 5.148868}
    disease: {type: sir, infection_rate: 1.5, infectious_period: *fixed}
    evolution: {type: avoidance, rate: 0.82192, rewire_probability: 0}
    process: exploration
    initial_infected: 10
    runs: 400
    trajectories: {until: 1, points: 101}
    compare: [jiang_theorem_6]
    plots:
      - type: time_course
        states: susceptible
        x_label: Nodes explored, s (fraction)
        y_label: Fraction unexplored
    claims:
      - text: The unexplored fraction tends to exp(−μτs)
        source: Jiang et al., Fact 2
        measure: course_error
        at_most: 0.002

  jiang-7:
    title: "Jiang et al., Figure 7: their ODE with rewiring"
    question: >-
      Their ODE disagrees with their simulations, which puzzled them. Is its equation for the mean
      degree the cause?
    network: *large
    disease: {type: sir, infection_rate: 1.5}
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.01
    runs: 320
    trajectories: {until: 10, points: 101}
    compare: [jiang_sk_rewiring, jiang_sk_corrected]
    plots: [{type: time_course, caption: The corrected ODE lies on the limit.}]
    claims:
      - text: The ODE as printed misses the simulated course
        source: Jiang et al., Figure 7
        measure: course_error_jiang_sk_rewiring
        above: 0.2
      - text: With the mean degree's equation corrected, it follows the course
        source: epiflow
        measure: course_error_jiang_sk_corrected
        below: 0.01

  jiang-8:
    title: "Jiang et al., Figure 8: Martin-Löf's argument"
    question: >-
      One node is removed in each step, and the exploration ends when none is active. Do single runs
      follow the limit?
    network: {type: erdos_renyi, n: 2000, mean_degree: 5}
    disease: {type: sir, infection_rate: 0.5, infectious_period: *fixed}
    process: exploration
    initial_infected: 10
    runs: 200
    trajectories: {until: 1, points: 101}
    plots:
      - type: time_course
        show_runs: 5
        x_label: Steps per node
        caption: Susceptible, infected and recovered stand for unexplored, active and removed.
    claims:
      - text: The exploration ends at the size of the giant component
        source: Jiang et al., Fact 1
        measure: final_size
        equals: theory
        tolerance: 0.003
