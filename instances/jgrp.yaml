# Aghashahi, Mirjalily and Tadaion's JGRP: their Tables III and VI to IX, and its gaps.
format_version: 1
draws: 10
time_limit: 60
instances:
  - generate: {kind: utility, routers: 10, side_m: 350}
  - generate: {kind: utility, routers: 15, side_m: 450}
  - generate: {kind: utility, routers: 20, side_m: 500}
experiments:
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
  - name: rounding
    instances:
      - generate: {kind: utility, routers: 10, side_m: 350}
    methods:
      - {name: jgrp, options: {slots: 2600, neighbours: [3, 4]}}
    tables:
      - rows: options.neighbours
        values: [admitted_per_slot, delivered_packets, min_rate_mbps]
        statistic: median
