# What does an outbreak look like while the network changes?
#
# People break their contacts with the infected, and find new partners. The report plays one run,
# with a slider; results/animation/animation.gif is the same run. One run is only an example: the
# table below the pictures has the means of all 50.
title: A network in motion
seed: 1
experiments:
  animation:
    title: One outbreak, as people change their contacts
    question: Where does the infection go, and which contacts are broken and made?
    network: {type: watts_strogatz, n: 100, degree: 4, rewire_probability: 0.05}
    disease:
      type: sir
      infection_rate: 0.3  # per contact and day
      infectious_period: {type: gamma, mean: 5, shape: 4}  # days
    evolution: {type: avoidance, rate: 0.3}
    major_fraction: 0.25  # pictures show the first run that infects more than this
    runs: 50
    theory: none  # there is none for this network
    plots:
      - {type: animation, x_label: Day}
      - {type: network}  # at the peak, unless you give a `time`
      - {type: tree, x_label: Day}
