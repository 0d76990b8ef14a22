# The routing and scheduling heuristic JGRP of Aghashahi, Mirjalily and Tadaion: Tables III and VI to
# IX of their paper, and its gap to the optimum.
#
# Run it with "optmesh study jgrp --out FOLDER". The results and the method's options are in
# docs/utility-methods.md, and the keys of this file are explained in docs/studies.md.
#
# In YAML, "&name" labels a value, "*name" repeats it, and "<<: *name" copies its keys.
format_version: 1
draws: 10
time_limit: 60
instances:
  - generate: {kind: utility, routers: 10, side_m: 350}
  - generate: {kind: utility, routers: 15, side_m: 450}
  - generate: {kind: utility, routers: 20, side_m: 500}
experiments:
  # Runs of 2,600 time slots with each link weight, for the paper's Tables VI to IX.
  - name: short
    methods:
      - name: jgrp
        options:
          weight: &weights [backlog, rate, delay, rate-delay, gateway-rate, gateway-rate-delay]
          slots: 2600
    tables:
      - &by-weight
        title: Table VI, admitted per slot
        rows: routers
        columns: options.weight
        values: admitted_per_slot
        statistic: median
      - {<<: *by-weight, title: "Table VII, mean delay in slots", values: mean_delay_slots}
      - {<<: *by-weight, title: "Table VIII, packets received", values: delivered_packets}
      - {<<: *by-weight, title: "Table IX, Jain index", values: jain_throughput_per_delay}
  # Runs of the default 10,000 time slots, for the paper's Table III and for the gaps.
  - name: long
    methods:
      - exact
      - pruned
      - tdma
      - {name: jgrp, options: {choice: [rate, weighted], weight: *weights}}
    tables:
      - title: Table III, Jain indices
        rows: options.weight
        values: [jain_throughput, jain_delay, jain_throughput_per_delay]
        statistic: median
        where: {routers: 10, options.choice: rate}
      - <<: *by-weight
        title: gaps
        rows: [routers, options.choice]
        values: gap
        where: {method: jgrp}
      - title: gaps of the baselines
        rows: routers
        columns: method
        statistic: median
        where: {method: [pruned, tdma]}
  # The paper keeps [N / 3] neighbours per router, and does not say how that is rounded. For 10
  # routers, this compares rounding down with rounding up.
  - name: rounding
    instances:
      - generate: {kind: utility, routers: 10, side_m: 350}
    methods:
      - {name: jgrp, options: {slots: 2600, neighbours: [3, 4]}}
    tables:
      - rows: options.neighbours
        values: [admitted_per_slot, delivered_packets, min_rate_mbps]
        statistic: median
