# The routing and scheduling heuristic JGRP of Aghashahi, Mirjalily and Tadaion: Tables III to IX and
# Figures 1 to 6 of their paper, and its gap to the optimum.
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
  # The figures of each flow over 10,000 time slots. In every layout, the flows are numbered from
  # the side of gateway 1 to that of gateway 2, so that a median is taken over flows that lie alike.
  - name: flows
    instances:
      - generate: {kind: utility, routers: 10, side_m: 350}
    methods:
      - {name: jgrp, options: {weight: *weights, flow_metrics: true}}
    tables:
      - title: Figure 1, links kept and flows without a link to a gateway
        rows: draw
        values: [links_kept, indirect_flows]
        where: {options.weight: backlog}
      - &by-flow
        title: Figure 2, packets admitted per slot by each flow
        rows: options.weight
        statistic: median
        values: &throughputs
          [throughput_1, throughput_2, throughput_3, throughput_4,
           throughput_5, throughput_6, throughput_7, throughput_8]
      - <<: *by-flow
        title: Figure 3, packets received from each flow
        values:
          [delivered_1, delivered_2, delivered_3, delivered_4,
           delivered_5, delivered_6, delivered_7, delivered_8]
      - <<: *by-flow
        title: Figure 3, packets received in all and per flow without a link to a gateway
        values: [delivered_packets, delivered_per_indirect_flow]
      - <<: *by-flow
        title: Figure 4, mean delay of each flow in slots
        values: &delays [delay_1, delay_2, delay_3, delay_4, delay_5, delay_6, delay_7, delay_8]
      - <<: *by-flow
        title: Table IV, percentage of each flow's packets for gateway 1 that arrived
        values:
          [percent_1_to_1, percent_2_to_1, percent_3_to_1, percent_4_to_1,
           percent_5_to_1, percent_6_to_1, percent_7_to_1, percent_8_to_1]
      - <<: *by-flow
        title: Table V, percentage of each flow's packets for gateway 2 that arrived
        values:
          [percent_1_to_2, percent_2_to_2, percent_3_to_2, percent_4_to_2,
           percent_5_to_2, percent_6_to_2, percent_7_to_2, percent_8_to_2]
  # The same layouts with one radio and channel, and with two. The paper calls this MR-MC JGRP.
  - name: channels
    instances:
      - generate: {kind: utility, routers: 10, side_m: 350, radios: 1, channels: 1}
        label: one channel
      - generate: {kind: utility, routers: 10, side_m: 350, radios: 2, channels: 2}
        label: two channels
    methods:
      - exact
      - {name: jgrp, options: {weight: [rate, rate-delay], flow_metrics: true}}
    tables:
      - &by-channels
        title: Figure 5, packets admitted per slot by each flow
        rows: [channels, options.weight]
        values: *throughputs
        statistic: median
        where: {method: jgrp}
      - {<<: *by-channels, title: "Figure 6, mean delay of each flow in slots", values: *delays}
      - <<: *by-channels
        title: Figures 5 and 6, all flows together
        values: [admitted_per_slot, delivered_packets, mean_delay_slots, jain_delay]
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
  # The experiment "flows" with [N / 3] rounded down, which shows how much the pruning matters.
  - name: rounded-down
    instances:
      - generate: {kind: utility, routers: 10, side_m: 350}
    methods:
      - {name: jgrp, options: {weight: *weights, neighbours: 3, flow_metrics: true}}
    tables:
      - <<: *by-flow
        title: Tables III to V with three neighbours
        values: [indirect_flows, jain_throughput, jain_delay, percent_8_to_1, percent_1_to_2]
