# The heuristic SA-JRCA (state-aware joint routing and channel assignment) of Zakaria and others: its
# gap to a proven bound, and the experiments of their paper on the 7×7 grid.
#
# Run it with "optmesh study sa-jrca --out FOLDER". The results, the method's options and the reason
# for each setting are in docs/reconfiguration-methods.md, and the keys of this file are explained in
# docs/studies.md. The last two experiments simulate packets, which needs the extra ns3.
#
# The generator's default network is the paper's grid. The rate of 3.1875 Mb/s is what 802.11b at
# 11 Mb/s carries in packets of 512 bytes.
format_version: 1
draws: 10
work_limit: 60
quick: {intervals: 2, time_limit: 1}
experiments:
  # The gap of a single reconfiguration, on grids of growing size.
  - name: gaps
    draws: 3
    instances:
      - reconfiguration-grid-3x3
      - generate: {kind: reconfiguration, rate_mbps: 3.1875, routers: [9, 12, 16], channels: 4, flows: 6}
      - reconfiguration-grid-7x7
    methods: [exact, sa-jrca, channels-only, static]
    tables:
      - columns: method
  # Runs over eight intervals of changing traffic, as the radios (the paper's Figure 6), the channels
  # (Figure 7), the traffic's variation and the load (both Figure 8) vary.
  - name: over-time
    instances: &paper-settings
      - label: 4 Mb/s
        generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: [2, 3]}
        problem: {max_stretch: 1.5}
        traffic: {total_mbps: 4}
      - label: 5 Mb/s
        generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: 3, channels: [5, 7, 9]}
        problem: {max_stretch: 1.5}
        traffic: {total_mbps: 5}
      - label: 6 Mb/s
        generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: 3}
        problem: {max_stretch: 1.5}
        traffic: {total_mbps: 6, variation: [0.1, 0.3, 0.5]}
      - label: 2 radios
        generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: 2}
        problem: {max_stretch: 1.5}
        traffic: {total_mbps: [2, 3, 4, 5, 6, 8, 10]}  # The paper's loads end at 6 Mb/s.
    methods: [sa-jrca, channels-only, static]
    tables:
      - {columns: method, values: [max_utilization, contention]}
      - {columns: method, values: [channel_switching, radios_retuned], where: {method: [sa-jrca, channels-only]}}
  # The effect of β, which is the weight of rerouting in SA-JRCA's cost (Figure 5).
  - name: beta
    instances:
      - generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: 3}
        problem: {max_stretch: 1.5}
        traffic: {total_mbps: 4}
    methods: &betas
      - {name: sa-jrca, options: {beta: [0, 0.1, 1, 100]}}
    tables:
      - {rows: options.beta, values: [rerouting, max_utilization, contention]}
  # The effect of the hop limit Γ, whose value the paper does not state.
  - name: stretch
    instances:
      - generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: 3}
        problem: {max_stretch: [1, 1.5, 2]}
        traffic: {total_mbps: 4}
    methods: [sa-jrca, static]
    tables:
      - {rows: problem.max_stretch, columns: method, values: [max_utilization, contention]}
  # The runs of over-time and beta, simulated packet by packet with the settings of the paper's Table 2.
  - name: packets
    draws: 1
    instances: *paper-settings
    methods: [sa-jrca, channels-only, static]
    simulate: &paper-radios
      standard: 802.11b
      packet_bytes: 512
      queue_packets: 50
      reroute_queued: true
      switch_ms: 0
      seconds: 2
    tables:
      - {columns: method, values: [delivered_mbps, delivery_ratio]}
      - {columns: method, values: [delay_ms, delivery_jain_index]}
  - name: packets-beta
    draws: 1
    instances:
      - generate: {kind: reconfiguration, rate_mbps: 3.1875, radios: 3}
        problem: {max_stretch: 1.5}
        traffic: {total_mbps: [4, 10]}  # Our queues fill only at a higher load than the paper's.
    methods: *betas
    simulate: *paper-radios
    tables:
      - {rows: options.beta, columns: traffic.total_mbps, values: [dropped_by_rerouting, delivery_ratio]}
