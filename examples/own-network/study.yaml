# Who is at risk on my own network?
#
# edges.csv says who meets whom, and people.csv where each of the 240 lives. Both are made up: put
# yours in their place, and run `epiflow check study.yaml` to see how they are read.
# Here nearly nine in ten are infected in the town, and about a third on the farms.
title: My own network
seed: 1
experiments:
  own-network:
    title: Each person's risk
    question: Five people in the town fall ill. Who else is likely to?
    network: {type: file, path: edges.csv, nodes: people.csv}
    disease:
      type: sir
      infection_rate: 0.12  # per contact and day
      infectious_period: {type: gamma, mean: 5, shape: 3}  # days
    initial_nodes: [P001, P002, P003, P004, P005]
    runs: 500
    infections: true  # writes nodes.csv, with each person's risk
    group_by: home  # a column of people.csv; writes groups.csv
    plots:
      - {type: network, color_by: risk, name: risk}
      - {type: network, color_by: home}
      - {type: nodes}
      - {type: groups}
    claims:
      - text: Theory on the network itself gives the mean size within 0.01.
        measure: mean_size
        equals: theory
        tolerance: 0.01
