# Will it become endemic?
#
# Immunity lasts 40 days on average. Below the threshold, a rate of 0.022, the disease dies out.
# Well above it, a large first wave is followed by smaller ones, which settle at a steady level.
title: Waning immunity
seed: 1
experiments:
  endemic:
    title: The endemic level when immunity wanes
    question: At which infection rates does the disease stay, and how many are then infected?
    network: {type: erdos_renyi, n: 5000, mean_degree: 10}
    disease:
      type: sir
      infection_rate: [0.01, 0.05, 0.075, 0.1, 0.15]  # per contact and day
      infectious_period: {type: exponential, mean: 5}  # days
      immune_period: {type: exponential, mean: 40}  # then susceptible again
    initial_infected: 100
    max_time: 300  # such a disease may never end, so runs stop here
    runs: 16
    trajectories: {until: 200}
    plots:
      - {measure: late_density, y_label: Endemic prevalence, caption: The mean from day 150 to 300.}
      - {type: time_course, where: {disease.infection_rate: [0.01, 0.05, 0.1]}, x_label: Day}
    claims:
      - text: From a rate of 0.05 on, over 4% stay infected.
        measure: late_density
        where: {disease.infection_rate: {from: 0.05}}
        above: 0.04
