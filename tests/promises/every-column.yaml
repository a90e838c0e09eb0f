# A study that writes every released column.
experiments:
  curves:
    network: {type: erdos_renyi, n: 400, mean_degree: 4}
    disease: [{type: sir, infection_rate: 1}, {type: si, infection_rate: 1}]
    evolution: {type: avoidance, rate: [0, 1]}
    initial_fraction: 0.02
    runs: 4
    trajectories: {until: 2, points: 3}
    compare:
      [dropping, static, homogeneous_mixing, miller_volz, pair_approximation, jiang_sk,
       jiang_sk_rewiring, jiang_sk_corrected, jiang_theorem_6, yao_durrett]
    plots: []
    claims: [{text: R0 is above 1, measure: theory_r0, above: 1}]

  latent:
    network: {type: erdos_renyi, n: 400, mean_degree: 4}
    disease: {type: sir, infection_rate: 1, latent_period: {type: exponential, mean: 1}}
    runs: 4
    trajectories: {until: 2, points: 3}
    infections: true
    threshold_search: {runs: 100}
    plots: []

  endemic:
    network: {type: chung_lu, n: 100, beta: 0.1, gamma: 0.2}
    disease: {type: sis, infection_rate: 0.5}
    evolution: [{type: vertex_update, rate: 2}, {type: avoidance, rate: 1}]
    runs: 4
    plots: []
