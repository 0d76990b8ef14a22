// A plan in ns-3. This text is compiled as it is, and is then given numbers only.

namespace optmesh {
using namespace ns3;

constexpr uint32_t PAYLOAD_BYTES = 1472, HEADER_BYTES = 28;
constexpr uint32_t QUEUE_PACKETS = 100;
constexpr uint16_t PORT = 9;
constexpr uint16_t REPEAT_PROTOCOL = 0x88B5;  // For local experiments, so no receiver takes it up.
constexpr double HEARD_DB = 60, UNHEARD_DB = 1000;

// ns-3 has a constant rate per device, and a plan has one per link and direction.
class LinkRates : public ConstantRateWifiManager {
 public:
  static TypeId GetTypeId() {
    static TypeId id = TypeId("optmesh::LinkRates")
                           .SetParent<ConstantRateWifiManager>()
                           .AddConstructor<LinkRates>();
    return id;
  }
  std::map<Mac48Address, WifiMode> modes;

 private:
  WifiTxVector DoGetDataTxVector(WifiRemoteStation* station, MHz_u) override {
    return WifiTxVector(modes.at(station->m_state->m_address), GetDefaultTxPowerLevel(),
                        WIFI_PREAMBLE_LONG, NanoSeconds(800), 1, 1, 0, 20, false);
  }
};

struct Port {  // A radio, or an end of a cable.
  uint32_t router, interface;
  Ptr<NetDevice> device;
  Ptr<MobilityModel> place;
  Ptr<MatrixPropagationLossModel> loss;
  std::vector<uint32_t> hears;
  bool on = true;
  std::map<uint32_t, double> owed;  // By receiver: repeats, which slow a link to its usable rate.
  EventId repeating;
};

struct Hop {
  uint32_t from, to;
  double repeats;
};

struct Flow {
  uint32_t router;
  double gap, stop, countFrom, countUntil;
  std::vector<uint32_t> paths;
  std::vector<double> shares, credits;
  Ptr<Socket> socket;
  uint64_t sent = 0, received = 0;
  double delay = 0;
};

class Scenario {
 public:
  std::vector<Flow> flows;
  // By flow and tenth of a second of sending: the packets that have not arrived.
  std::map<std::pair<uint32_t, uint32_t>, int64_t> missing;

  Scenario(uint32_t routers, uint64_t seed, bool rts) : m_rts(rts) {
    RngSeedManager::SetRun(seed);
    RngSeedManager::ResetNextStreamIndex();
    LinkRates::GetTypeId();
    Config::SetDefault("ns3::WifiMacQueue::MaxSize",
                       QueueSizeValue(QueueSize(PACKETS, QUEUE_PACKETS)));
    Config::SetDefault("ns3::Ipv4L3Protocol::DefaultTtl", UintegerValue(255));
    m_routers.Create(routers);
    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.SetRoutingHelper(Ipv4StaticRoutingHelper());
    internet.Install(m_routers);
    m_phase = CreateObject<UniformRandomVariable>();
    for (uint32_t router = 0; router < routers; ++router) {
      auto sink = Socket::CreateSocket(m_routers.Get(router), UdpSocketFactory::GetTypeId());
      sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
      sink->SetRecvCallback(MakeCallback(&Scenario::Receive, this));
      Ip(router)->TraceConnectWithoutContext("Tx", MakeCallback(&Scenario::Repeat, this));
    }
  }

  // Radios on different media never hear each other. Media are numbered from 0, as they come.
  void AddRadio(uint32_t router, uint32_t medium) {
    if (medium == m_media.size()) {
      auto loss = CreateObject<MatrixPropagationLossModel>();
      loss->SetDefaultLoss(UNHEARD_DB);
      auto channel = CreateObject<YansWifiChannel>();
      channel->SetPropagationLossModel(loss);
      channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
      m_media.emplace_back(channel, loss);
    }
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("optmesh::LinkRates", "RtsCtsThreshold",
                                 UintegerValue(m_rts ? 0 : 65535));
    YansWifiPhyHelper phy;
    phy.SetChannel(m_media[medium].first);
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    auto device = wifi.Install(phy, mac, m_routers.Get(router)).Get(0);
    Port& port = AddPort(router, device);
    port.place = CreateObject<ConstantPositionMobilityModel>();
    port.loss = m_media[medium].second;
    DynamicCast<WifiNetDevice>(device)->GetPhy()->SetMobility(port.place);
  }

  void AddCable(uint32_t one, uint32_t other, double bitsThere, double bitsBack) {
    PointToPointHelper cable;
    cable.DisableFlowControl();
    auto devices = cable.Install(m_routers.Get(one), m_routers.Get(other));
    for (uint32_t end = 0; end < 2; ++end) {
      DataRate rate(static_cast<uint64_t>(end ? bitsBack : bitsThere));
      devices.Get(end)->SetAttribute("DataRate", DataRateValue(rate));
      AddPort(end ? other : one, devices.Get(end));
    }
  }

  void Hear(uint32_t one, uint32_t other) {
    m_ports[one].hears.push_back(other);
    m_ports[other].hears.push_back(one);
    m_ports[one].loss->SetLoss(m_ports[one].place, m_ports[other].place, HEARD_DB);
  }

  void SwitchAt(double seconds, uint32_t radio, bool on) {
    Simulator::Schedule(Seconds(seconds), &Scenario::Switch, this, radio, on);
  }

  // Paths are numbered from 0, as they come. Each has an address, and so routes, of its own.
  void AddPath(uint32_t target) {
    Ip(target)->AddAddress(0, Ipv4InterfaceAddress(PathAddress(m_paths++), Ipv4Mask::GetOnes()));
  }

  // To the last path. A cable's PHY rate is 0.
  void AddHop(uint32_t from, uint32_t to, uint32_t phyMbps, double repeats) {
    Port &sender = m_ports[from], &receiver = m_ports[to];
    auto routing = Ipv4StaticRoutingHelper().GetStaticRouting(Ip(sender.router));
    routing->AddHostRouteTo(PathAddress(m_paths - 1), PortAddress(to), sender.interface);
    if (!phyMbps) return;
    auto arp = Ip(sender.router)->GetInterface(sender.interface)->GetArpCache();
    if (!arp->Lookup(PortAddress(to))) {
      auto entry = arp->Add(PortAddress(to));
      entry->SetMacAddress(receiver.device->GetAddress());
      entry->MarkPermanent();
    }
    auto manager = DynamicCast<WifiNetDevice>(sender.device)->GetRemoteStationManager();
    auto address = Mac48Address::ConvertFrom(receiver.device->GetAddress());
    DynamicCast<LinkRates>(manager)->modes[address] = OfdmPhy::GetOfdmRate(phyMbps * 1000000ULL);
    m_hops[{sender.router, PathAddress(m_paths - 1).Get()}] = {from, to, repeats};
  }

  void AddFlow(uint32_t router, double mbps, double start, double stop, double from, double until) {
    double gap = PAYLOAD_BYTES * 8 / (mbps * 1e6);
    flows.push_back({router, gap, stop, from, until});
    flows.back().socket = Socket::CreateSocket(m_routers.Get(router), UdpSocketFactory::GetTypeId());
    // Even the thinnest flow has a packet that counts.
    double first = from + m_phase->GetValue(0, std::min(gap, until - from));
    first -= gap * std::floor((first - start) / gap);
    uint32_t number = flows.size() - 1;
    Simulator::Schedule(Seconds(first), &Scenario::Send, this, number);
  }

  // To the last flow.
  void AddShare(uint32_t path, double share) {
    flows.back().paths.push_back(path);
    flows.back().shares.push_back(share);
    flows.back().credits.push_back(0);
  }

  void Run(double seconds) {
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
  }

  int64_t Missing(uint32_t flow, uint32_t tenth) { return missing[{flow, tenth}]; }

  void End() { Simulator::Destroy(); }

 private:
  static Ipv4Address PortAddress(uint32_t port) { return Ipv4Address((10u << 24) + port + 1); }
  static Ipv4Address PathAddress(uint32_t path) { return Ipv4Address((11u << 24) + path + 1); }
  static uint32_t Tenth(Time time) { return time.GetMilliSeconds() / 100; }

  Ptr<Ipv4L3Protocol> Ip(uint32_t router) {
    return m_routers.Get(router)->GetObject<Ipv4L3Protocol>();
  }

  Port& AddPort(uint32_t router, Ptr<NetDevice> device) {
    uint32_t interface = Ip(router)->AddInterface(device);
    Ipv4InterfaceAddress address(PortAddress(m_ports.size()), Ipv4Mask("/8"));
    Ip(router)->AddAddress(interface, address);
    Ip(router)->SetUp(interface);
    m_ports.push_back({router, interface, device});
    return m_ports.back();
  }

  void Switch(uint32_t radio, bool on) {
    Port& port = m_ports[radio];
    port.on = on;
    for (uint32_t other : port.hears) {
      double decibels = on && m_ports[other].on ? HEARD_DB : UNHEARD_DB;
      port.loss->SetLoss(port.place, m_ports[other].place, decibels);
    }
  }

  void Send(uint32_t number) {
    Flow& flow = flows[number];
    size_t next = 0;  // The paths take turns, each by its share.
    for (size_t at = 0; at < flow.paths.size(); ++at) {
      flow.credits[at] += flow.shares[at];
      if (flow.credits[at] > flow.credits[next]) next = at;
    }
    flow.credits[next] -= 1;
    SeqTsHeader stamp;
    stamp.SetSeq(number);
    auto packet = Create<Packet>(PAYLOAD_BYTES - stamp.GetSerializedSize());
    packet->AddHeader(stamp);
    Count(flow, stamp, flow.sent, 1);
    flow.socket->SendTo(packet, 0, InetSocketAddress(PathAddress(flow.paths[next]), PORT));
    if (Simulator::Now().GetSeconds() + flow.gap < flow.stop) {
      Simulator::Schedule(Seconds(flow.gap), &Scenario::Send, this, number);
    }
  }

  void Receive(Ptr<Socket> socket) {
    while (auto packet = socket->Recv()) {
      SeqTsHeader stamp;
      packet->PeekHeader(stamp);
      Flow& flow = flows[stamp.GetSeq()];
      if (Count(flow, stamp, flow.received, -1)) {
        flow.delay += (Simulator::Now() - stamp.GetTs()).GetSeconds();
      }
    }
  }

  bool Count(const Flow& flow, const SeqTsHeader& stamp, uint64_t& packets, int change) {
    double sent = stamp.GetTs().GetSeconds();
    if (sent < flow.countFrom || sent >= flow.countUntil) return false;
    missing[{stamp.GetSeq(), Tenth(stamp.GetTs())}] += change;
    return ++packets;
  }

  // Called before a packet is queued. Old repeats go first, so that a full queue never sheds them.
  void Repeat(Ptr<const Packet> packet, Ptr<Ipv4> ip, uint32_t) {
    Ipv4Header header;
    packet->PeekHeader(header);
    auto hop = m_hops.find({ip->GetObject<Node>()->GetId(), header.GetDestination().Get()});
    if (hop == m_hops.end()) return;
    Port& port = m_ports[hop->second.from];
    if (QueueRepeats(port)) port.owed[hop->second.to] += hop->second.repeats;
    if (!port.repeating.IsPending()) {
      port.repeating = Simulator::ScheduleNow(&Scenario::KeepRepeating, this, hop->second.from);
    }
  }

  void KeepRepeating(uint32_t radio) {
    if (QueueRepeats(m_ports[radio])) return;
    m_ports[radio].repeating =
        Simulator::Schedule(MilliSeconds(10), &Scenario::KeepRepeating, this, radio);
  }

  // Whether the queue still has room afterwards.
  bool QueueRepeats(Port& port) {
    auto queue = DynamicCast<WifiNetDevice>(port.device)->GetMac()->GetTxopQueue(AC_BE_NQOS);
    for (auto& [to, owed] : port.owed) {
      for (; owed >= 1 && queue->GetNPackets() < QUEUE_PACKETS; owed -= 1) {
        auto repeat = Create<Packet>(PAYLOAD_BYTES + HEADER_BYTES);
        port.device->Send(repeat, m_ports[to].device->GetAddress(), REPEAT_PROTOCOL);
      }
    }
    return queue->GetNPackets() < QUEUE_PACKETS;
  }

  bool m_rts;
  uint32_t m_paths = 0;
  NodeContainer m_routers;
  std::vector<std::pair<Ptr<YansWifiChannel>, Ptr<MatrixPropagationLossModel>>> m_media;
  std::vector<Port> m_ports;
  std::map<std::pair<uint32_t, uint32_t>, Hop> m_hops;  // By router and path's address.
  Ptr<UniformRandomVariable> m_phase;
};

}  // namespace optmesh
