# Jacob and Mörters, "The spread of infections on evolving scale-free networks".
# The paper has no simulations. These are the experiments that its results imply.
section: "Jacob and Mörters: SIS among hubs"
experiments:
  extinction-against-n:
    title: "Jacob and Mörters: extinction on both sides of exponent 4"
    question: >-
      Theorem 1 says that extinction takes at most about √n for γ below 1/3 (degree exponent above
      4), and a time exponential in n for γ above 1/3.
    network:
      type: chung_lu
      n: {from: 100, to: 10000, points: 5, scale: log}
      beta: 0.15
      gamma: [0.2, 0.45, 0.55]
    disease: {type: sis, infection_rate: 1}
    evolution: {type: vertex_update, rate: 2}
    max_time: 200
    runs: 40
    plots:
      - measure: restricted_mean_extinction_time
        log_y: true
        caption: >-
          Finite n can contradict the bound, but cannot prove exponential growth: at γ = 0.45
          (exponent 3.2) the slow phase has barely begun at these sizes, and at γ = 0.55 the runs
          outlast max_time.
      - {type: survival, where: {network.n: 1000}, log_x: true}
    claims:
      # The theorem bounds the time from above, which a disease that never spreads meets too.
      # So the bounds come with the time that recovery alone would take: 1 + 1/2 + ... + 1/n.
      - text: For exponent 6 the infection spreads, and outlasts recovery alone by over a tenth
        source: epiflow
        measure: mean_extinction_time
        where: {network.gamma: 0.2, network.n: 10000}
        above: {value: 9.7876, times: 1.1}
      - text: For exponent 6 the mean extinction time is below the explicit bound
        source: Jacob and Mörters, Theorem 1(b) and section 6.3
        measure: mean_extinction_time
        where: {network.gamma: 0.2}
        below: theory
      - text: For exponent 6, a hundred times the nodes take less than ten times as long
        source: Jacob and Mörters, Theorem 1(b)
        measure: mean_extinction_time
        where: {network.gamma: 0.2, network.n: 10000}
        below: {where: {network.n: 100}, times: 10}
      - text: For exponent 2.8, the infection outlasts the simulation at 10,000 nodes
        source: Jacob and Mörters, Theorem 1(a)
        measure: censored_fraction
        where: {network.gamma: 0.55, network.n: 10000}
        above: 0.8

  slow-extinction:
    title: "Jacob and Mörters: slow extinction for exponents between 3 and 4"
    question: >-
      Mean field says that these infections die out quickly, as the rate is 0.9 of its annealed
      threshold. Theorem 1(a) says that for γ above 1/3 they last ever longer as n grows. Exponent 5
      (γ = 0.25) is the control. The 100 strongest nodes are the first cases.
    network:  # beta = 0.45 (1 - 2 gamma), which puts every annealed threshold at 2 / 0.9
      - {type: chung_lu, n: &sizes [100000, 1000000, 10000000], beta: 0.045, gamma: 0.45}
      - {type: chung_lu, n: *sizes, beta: 0.09, gamma: 0.4}
      - {type: chung_lu, n: *sizes, beta: 0.225, gamma: 0.25}
    disease: {type: sis, infection_rate: 2}
    evolution: {type: vertex_update, rate: 1}
    initial_nodes: &strongest
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20,
       21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40,
       41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60,
       61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76, 77, 78, 79, 80,
       81, 82, 83, 84, 85, 86, 87, 88, 89, 90, 91, 92, 93, 94, 95, 96, 97, 98, 99, 100]
    max_time: 200
    runs: 12
    plots:
      - measure: restricted_mean_extinction_time
        color: network.gamma
        log_x: true
        log_y: true
        caption: γ = 0.45, 0.4 and 0.25 are the degree exponents 3.2, 3.5 and 5.
    claims:
      - text: The infection rate, 2, is below the annealed mean-field threshold
        source: Jacob and Mörters, section 3
        measure: theory_annealed_threshold
        above: 2
      - text: For exponents 3.2 and 3.5, a hundred times the nodes take over four times as long
        source: Jacob and Mörters, Theorem 1(a)
        measure: restricted_mean_extinction_time
        where: {network.gamma: [0.4, 0.45], network.n: 10000000}
        above: {where: {network.n: 100000}, times: 4}
      - text: For exponent 5, a hundred times the nodes take less than three times as long
        source: Jacob and Mörters, Theorem 1(b)
        measure: mean_extinction_time
        where: {network.gamma: 0.25, network.n: 10000000}
        below: {where: {network.n: 100000}, times: 3}

  slow-extinction-by-rate:
    title: "Jacob and Mörters: extinction on the way to the annealed threshold"
    question: Among a million nodes, how far below that threshold does exponent 3.5 part from 5?
    network:
      - {type: chung_lu, n: 1000000, beta: 0.09, gamma: 0.4}
      - {type: chung_lu, n: 1000000, beta: 0.225, gamma: 0.25}
    disease: {type: sis, infection_rate: [1.25, 1.5, 1.75, 2, 2.25]}
    evolution: {type: vertex_update, rate: 1}
    initial_nodes: *strongest
    max_time: 200
    runs: 24
    plots: [{measure: restricted_mean_extinction_time, color: network.gamma, log_y: true}]
    claims:
      - text: Below the annealed threshold, exponent 3.5 already outlasts exponent 5
        source: Jacob and Mörters, Theorem 1
        measure: restricted_mean_extinction_time
        where: {network.gamma: 0.4, disease.infection_rate: [1.75, 2]}
        above: {where: {network.gamma: 0.25}}

  static-against-evolving:
    title: "Jacob and Mörters: static against evolving"
    question: At exponent 5, hubs keep a static network infected. Does updating release them?
    network:
      type: chung_lu
      n: {from: 300, to: 30000, points: 5, scale: log}
      beta: 0.15
      gamma: 0.25
    disease: {type: sis, infection_rate: 2}
    evolution: {type: vertex_update, rate: [0, 1]}
    max_time: 2000
    runs: 60
    plots:
      - measure: median_extinction_time
        log_y: true
        caption: >-
          Rate 0 is the static network. Its times are exponential in n in the end; these sizes only
          show that they grow faster.
      - {type: survival, where: {network.n: 30000}, log_x: true}
    claims:
      - text: Updating shortens the infection at exponent 5
        source: Jacob and Mörters, section 1
        measure: median_extinction_time
        where: {evolution.rate: 1, network.n: {from: 3000}}
        below: {where: {evolution.rate: 0}}

  metastable-density:
    title: "Jacob and Mörters: the metastable density beside mean field"
    question: How good is the mean-field density on a static and on an evolving network?
    network: {type: chung_lu, n: 3000, beta: 1, gamma: 0.4}
    disease: {type: sis, infection_rate: {from: 0.1, to: 0.8, points: 8}}
    evolution: {type: vertex_update, rate: [0, 1]}
    max_time: 40
    runs: 16
    compare: [mean_field]
    plots:
      - measure: metastable_density
        panels: evolution.rate
        caption: >-
          The density is averaged over the second half of the runs that survive. Theorem 1 makes it
          positive at every rate as n grows; at 3,000 nodes low rates die out all the same.
          Theory is the pair approximation on the static network, and mean field under updating.
    claims:
      - text: Mean field overestimates the density on the static network
        source: epiflow
        measure: metastable_density
        where: {evolution.rate: 0, disease.infection_rate: {from: 0.4}}
        below: {column: theory_metastable_density_mean_field}

  hub-holding-time:
    title: "Jacob and Mörters: how long a hub holds the infection"
    question: >-
      A hub of degree k should hold the infection for a time exponential in λ²k when static, and
      only proportional to λ²k when nodes update.
    network: {type: hub, n: 20000, degree: [20, 40, 60, 80, 100, 120, 160, 240, 320]}
    disease: {type: sis, infection_rate: 0.3}
    evolution: {type: vertex_update, rate: [0, 1]}
    initial_nodes: [0]
    max_time: 1000
    runs: 200
    plots:
      - measure: restricted_mean_extinction_time
        log_y: true
        caption: >-
          The hub's neighbours are drawn afresh at each update. Static hubs above degree 120 outlast
          max_time, so the exponential growth can be followed only up to there.
    claims:
      - text: With updating, doubling a hub's degree does not triple its holding time
        source: Jacob and Mörters, section 3
        measure: mean_extinction_time
        where: {evolution.rate: 1, network.degree: 320}
        below: {where: {network.degree: 160}, times: 3}
      - text: Without updating, doubling it multiplies the time by more than five
        source: Jacob and Mörters, section 3
        measure: restricted_mean_extinction_time
        where: {evolution.rate: 0, network.degree: 120}
        above: {where: {network.degree: 60}, times: 5}

  edge-updating:
    title: "Jacob and Mörters: edge updating is like the static network"
    question: >-
      A hub that loses its edges one at a time is never cut off from its infected neighbours. Does it
      hold the infection for an exponential time, as a static one does?
    network: {type: hub, n: 20000, degree: [20, 40, 80, 120, 160, 200, 240, 280, 320]}
    disease: {type: sis, infection_rate: 0.3}
    evolution: [{type: static}, {type: edge_update, rate: 0.5}, {type: vertex_update, rate: 0.5}]
    initial_nodes: [0]
    max_time: 1000
    runs: 96
    plots:
      - measure: restricted_mean_extinction_time
        log_y: true
        caption: Straight lines are exponential growth, until runs outlast max_time.
    claims:
      - text: Under edge updating, doubling a hub's degree multiplies its holding time by over five
        source: Jacob and Mörters, section 1
        measure: restricted_mean_extinction_time
        where: {evolution: edge_update, network.degree: 240}
        above: {where: {network.degree: 120}, times: 5}
      - text: Under vertex updating at the same rate, it does not triple it
        source: Jacob and Mörters, section 3
        measure: restricted_mean_extinction_time
        where: {evolution: vertex_update, network.degree: 240}
        below: {where: {network.degree: 120}, times: 3}

  dominating-process:
    title: "Jacob and Mörters: the true process under the dominating one"
    question: Their proof bounds the infection by a three-state process. How much does that give away?
    network: {type: chung_lu, n: 1000, beta: 0.15, gamma: 0.2}
    disease: {type: sis, infection_rate: 1}
    evolution: {type: vertex_update, rate: 2}
    process: [network, dominating]
    runs: 400
    trajectories: {until: 12, points: 61}
    plots:
      - type: survival
        caption: The order holds at every n; how far apart the curves are depends on n and the rates.
      - {type: time_course}
    claims:
      - text: The dominating process outlasts the true one
        source: Jacob and Mörters, Proposition 1
        measure: mean_extinction_time
        where: {process: dominating}
        above: {where: {process: network}}
      - text: The dominating process keeps to the bound too
        source: Jacob and Mörters, section 6.3
        measure: mean_extinction_time
        where: {process: dominating}
        below: theory
