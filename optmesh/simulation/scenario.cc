// A mesh network and its flows in ns-3.
//
// engine.py compiles this file as it is, creates a Scenario, and makes the calls that script.py has
// listed. Those calls pass numbers only. The objects that they add are numbered from 0 in order:
//
//   port    a radio, or one end of a cable
//   path    a sequence of hops to a router, with an IP address and static routes of its own
//   flow    a constant-rate UDP source that spreads its packets over one or more paths
//   limit   the connection of a gateway to the Internet, which passes a limited rate
//
// ns-3 hands out its streams of random numbers in the order in which objects are created. Changing
// that order therefore changes the results for a given seed.

namespace optmesh {
using namespace ns3;

constexpr uint32_t UDP_AND_IP_HEADER_BYTES = 28;
constexpr uint16_t UDP_PORT = 9;  // The port of the discard service.
constexpr uint32_t MAX_TIME_TO_LIVE = 255;

// ns-3 sends RTS and CTS before each frame that is longer than the threshold, in bytes.
constexpr uint32_t RTS_THRESHOLD_ALWAYS = 0;
constexpr uint32_t RTS_THRESHOLD_NEVER = 65535;

// The path loss between two radios. All radios in range are received equally strongly, so frames
// that overlap destroy each other. A radio that is out of range is not received at all.
constexpr double IN_RANGE_LOSS_DB = 60;

// Ports have the addresses 10.0.0.1 and upwards, and paths have 11.0.0.1 and upwards.
constexpr uint32_t FIRST_PORT_ADDRESS = (10u << 24) + 1;
constexpr uint32_t FIRST_PATH_ADDRESS = (11u << 24) + 1;

// A link is slowed down to its usable rate by repeats: dummy frames that take up airtime, as the
// retransmissions of a lossy link would. Their EtherType is reserved for local experiments, so the
// receiver acknowledges them and then drops them.
constexpr uint16_t REPEAT_ETHERTYPE = 0x88B5;
constexpr uint64_t REPEAT_RETRY_MS = 10;  // How long repeats wait when the queue is full.

// Other networks take their share of the time in one piece of each period. The period is long
// beside a frame, and short beside the time that a queue takes to fill.
constexpr double BUSY_PERIOD_SECONDS = 0.02;

// A gateway keeps a packet for as long as a radio of ns-3 keeps a frame.
constexpr double MAX_QUEUE_SECONDS = 0.5;

// A rate manager with a fixed PHY rate for each receiver. The one in ns-3 has a single rate per
// device, but a plan has one per link and direction.
class PerLinkRateManager : public ConstantRateWifiManager {
 public:
  static TypeId GetTypeId() {
    static TypeId id = TypeId("optmesh::PerLinkRateManager")
                           .SetParent<ConstantRateWifiManager>()
                           .AddConstructor<PerLinkRateManager>();
    return id;
  }

  std::map<Mac48Address, WifiMode> modeByReceiver;

 private:
  // Apart from the rate, every frame has the plain settings of its standard.
  WifiTxVector DoGetDataTxVector(WifiRemoteStation* station, MHz_u) override {
    return WifiTxVector(modeByReceiver.at(station->m_state->m_address), GetDefaultTxPowerLevel(),
                        WIFI_PREAMBLE_LONG, /*guard interval*/ NanoSeconds(800), /*antennas*/ 1,
                        /*spatial streams*/ 1, /*extension streams*/ 0, GetPhy()->GetChannelWidth(),
                        /*aggregation*/ false);
  }
};

// A radio, or one end of a cable.
struct Port {
  uint32_t router;
  uint32_t interface;  // The number of the router's IP interface on this device.
  Ptr<NetDevice> device;

  // The remaining fields are used by radios only.
  Ptr<YansWifiPhy> phy;
  Ptr<WifiMacQueue> transmitQueue;
  std::set<uint32_t> portsInRange;
  bool isOn = true;
  std::map<uint32_t, double> pendingRepeats;  // By receiving port. Fractions add up over time.
  EventId repeatEvent;                        // The next attempt to queue the pending repeats.
  Time busyUntil;                             // When other networks next leave the channel.
};

// A gateway's connection to the Internet. It is a queue that passes packets at a fixed rate.
struct GatewayLimit {
  double secondsPerPacket;
  double emptyAt = 0;  // The simulated time at which the last queued packet will have passed.
};

// A wireless hop of a path.
struct Hop {
  uint32_t senderPort;
  uint32_t receiverPort;
  double repeatsPerFrame;
};

// One of the paths over which a flow spreads its packets.
struct PathShare {
  uint32_t path;
  double share;       // The fraction of the flow's packets that take this path.
  double credit = 0;  // The packets that the path is due so far, less those that it has had.
};

// A constant-rate source. Its times are in simulated seconds.
struct Flow {
  double packetInterval;
  double sendUntil;
  double countFrom;  // Only the packets that are sent from countFrom until countUntil are counted.
  double countUntil;
  double changeUntil;  // The counted packets before this time are sent during a change of plan.
  std::vector<PathShare> paths;
  Ptr<Socket> socket;
  std::optional<uint32_t> limitAtSource;  // The limit that a flow from a gateway has to pass.
  std::optional<uint32_t> limitAtTarget;  // The same for a flow to a gateway.

  // The results, which engine.py reads.
  uint64_t sent = 0;
  uint64_t received = 0;
  double totalDelaySeconds = 0;
  int64_t lostAtChange = 0;  // Until the simulation ends, this includes the packets under way.
  uint64_t droppedByRerouting = 0;
};

class Scenario {
 public:
  std::vector<Flow> flows;

  // Create the routers, each with an IPv4 stack and with a socket that receives all flows.
  // The radios follow 802.11b if useDsss is set, and otherwise 802.11a.
  Scenario(uint32_t routers, uint64_t seed, bool useRts, bool useDsss, uint32_t payloadBytes,
           uint32_t queuePackets)
      : m_useRts(useRts),
        m_useDsss(useDsss),
        m_payloadBytes(payloadBytes),
        m_queuePackets(queuePackets) {
    // The process runs one scenario after another, so the random streams must start afresh.
    RngSeedManager::SetRun(seed);
    RngSeedManager::ResetNextStreamIndex();
    PerLinkRateManager::GetTypeId();  // This registers the class, so that its name can be used.
    Config::SetDefault("ns3::WifiMacQueue::MaxSize",
                       QueueSizeValue(QueueSize(PACKETS, queuePackets)));
    Config::SetDefault("ns3::Ipv4L3Protocol::DefaultTtl", UintegerValue(MAX_TIME_TO_LIVE));

    m_routers.Create(routers);
    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.SetRoutingHelper(Ipv4StaticRoutingHelper());
    internet.Install(m_routers);
    m_loss = CreateObject<MatrixPropagationLossModel>();
    m_loss->SetDefaultLoss(IN_RANGE_LOSS_DB);
    m_randomPhase = CreateObject<UniformRandomVariable>();
    for (uint32_t router = 0; router < routers; ++router) {
      auto sink = CreateUdpSocket(router);
      sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), UDP_PORT));
      sink->SetRecvCallback(MakeCallback(&Scenario::ReceivePackets, this));
      m_sockets.push_back(sink);
      IpStack(router)->TraceConnectWithoutContext("Tx", MakeCallback(&Scenario::AddRepeats, this));
    }
  }

  // Add a radio to a router. It hears no other until SetInRange and ConnectRadios say so.
  void AddRadio(uint32_t router) {
    uint32_t rtsThreshold = m_useRts ? RTS_THRESHOLD_ALWAYS : RTS_THRESHOLD_NEVER;
    WifiHelper wifi;
    wifi.SetStandard(m_useDsss ? WIFI_STANDARD_80211b : WIFI_STANDARD_80211a);
    WifiMode rtsMode = m_useDsss ? DsssPhy::GetDsssRate1Mbps() : OfdmPhy::GetOfdmRate6Mbps();
    wifi.SetRemoteStationManager("optmesh::PerLinkRateManager", "RtsCtsThreshold",
                                 UintegerValue(rtsThreshold), "ControlMode",
                                 WifiModeValue(rtsMode));
    YansWifiPhyHelper phy;
    phy.SetChannel(CreateChannel());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    auto device = wifi.Install(phy, mac, m_routers.Get(router)).Get(0);

    Port& port = AddPort(router, device);
    auto wifiDevice = DynamicCast<WifiNetDevice>(device);
    port.phy = DynamicCast<YansWifiPhy>(wifiDevice->GetPhy());
    port.phy->SetMobility(CreateObject<ConstantPositionMobilityModel>());
    port.transmitQueue = wifiDevice->GetMac()->GetTxopQueue(AC_BE_NQOS);
  }

  // Join two routers by a cable. This adds the source's port and then the target's. The rates are
  // in bits per second, and the forward direction leads from the source to the target.
  void AddCable(uint32_t source, uint32_t target, double forwardRate, double reverseRate) {
    PointToPointHelper cable;
    cable.DisableFlowControl();
    auto devices = cable.Install(m_routers.Get(source), m_routers.Get(target));
    AddCableEnd(source, devices.Get(0), forwardRate);
    AddCableEnd(target, devices.Get(1), reverseRate);
  }

  // State that two radios share spectrum and are in range of each other.
  void SetInRange(uint32_t firstPort, uint32_t secondPort) {
    m_ports[firstPort].portsInRange.insert(secondPort);
    m_ports[secondPort].portsInRange.insert(firstPort);
  }

  // Let the radios that are in range hear each other. Call this before any cable is added.
  void ConnectRadios() {
    for (const Port& radio : m_ports) {
      UpdateListeners(radio);
    }
  }

  // Switch a radio on or off at a simulated time.
  void SwitchAt(double seconds, uint32_t radioPort, bool on) {
    Simulator::Schedule(Seconds(seconds), &Scenario::Switch, this, radioPort, on);
  }

  // Let other networks keep a radio from sending for a share of the time between two moments.
  void KeepBusy(uint32_t radioPort, double share, double from, double until) {
    Simulator::Schedule(Seconds(from), &Scenario::DeferToOtherNetworks, this, radioPort, share,
                        until);
  }

  // At a simulated time, move the queued packets to the routes of the flows that succeed theirs.
  void RerouteAt(double seconds) {
    Simulator::Schedule(Seconds(seconds), &Scenario::RerouteQueuedPackets, this);
  }

  // Let a flow of the next plan take over from one that joins the same two routers.
  void SetSuccessor(uint32_t flowNumber, uint32_t successor) {
    m_successors[flowNumber] = successor;
  }

  // Start a new path to a router. The router gets an extra address for the path, so that two paths
  // to the same router can have different routes.
  void AddPath(uint32_t targetRouter) {
    constexpr uint32_t loopbackInterface = 0;
    Ipv4InterfaceAddress address(PathAddress(m_pathCount), Ipv4Mask::GetOnes());
    IpStack(targetRouter)->AddAddress(loopbackInterface, address);
    ++m_pathCount;
  }

  // Append a hop to the path that was added last. A PHY rate of 0 means that the hop uses a cable.
  void AddHop(uint32_t senderPort, uint32_t receiverPort, uint32_t phyMbps,
              double repeatsPerFrame) {
    Port& sender = m_ports[senderPort];
    Port& receiver = m_ports[receiverPort];
    Ipv4Address pathAddress = PathAddress(m_pathCount - 1);
    Ipv4Address nextHop = PortAddress(receiverPort);
    auto routing = Ipv4StaticRoutingHelper().GetStaticRouting(IpStack(sender.router));
    routing->AddHostRouteTo(pathAddress, nextHop, sender.interface);
    m_sendersOnPaths.insert({sender.router, m_pathCount - 1});
    if (phyMbps == 0) {
      return;
    }

    // With a permanent entry in the ARP cache, no ARP request is ever sent.
    auto arpCache = IpStack(sender.router)->GetInterface(sender.interface)->GetArpCache();
    if (!arpCache->Lookup(nextHop)) {
      auto entry = arpCache->Add(nextHop);
      entry->SetMacAddress(receiver.device->GetAddress());
      entry->MarkPermanent();
    }

    uint64_t bitsPerSecond = phyMbps * 1000000ULL;
    RateManager(sender)->modeByReceiver[MacAddress(receiver)] =
        m_useDsss ? DsssPhy::GetDsssRate(bitsPerSecond) : OfdmPhy::GetOfdmRate(bitsPerSecond);
    if (m_useDsss) {
      AcknowledgeAtLowestRate(sender, receiver);
      AcknowledgeAtLowestRate(receiver, sender);
    }
    Hop hop = {senderPort, receiverPort, repeatsPerFrame};
    m_wirelessHops[{sender.router, pathAddress.Get()}] = hop;
  }

  // Add a flow that sends mbps of payload from a router. AddShare then gives it its paths.
  void AddFlow(uint32_t sourceRouter, double mbps, double sendFrom, double sendUntil,
               double countFrom, double countUntil, double changeUntil) {
    Flow flow;
    flow.packetInterval = SecondsPerPacket(mbps);
    flow.sendUntil = sendUntil;
    flow.countFrom = countFrom;
    flow.countUntil = countUntil;
    flow.changeUntil = changeUntil;
    flow.socket = CreateUdpSocket(sourceRouter);
    uint32_t flowNumber = flows.size();
    flows.push_back(flow);

    // The flow gets a random phase. The time of its first counted packet is drawn, so that even the
    // slowest flow has one. The flow starts as many whole intervals before that as sendFrom allows.
    double latestPhase = std::min(flow.packetInterval, countUntil - countFrom);
    double firstCounted = countFrom + m_randomPhase->GetValue(0, latestPhase);
    double earlierPackets = std::floor((firstCounted - sendFrom) / flow.packetInterval);
    double firstSent = firstCounted - flow.packetInterval * earlierPackets;
    Simulator::Schedule(Seconds(firstSent), &Scenario::SendPacket, this, flowNumber);
  }

  // Send a share of the packets of the flow that was added last along a path.
  void AddShare(uint32_t path, double share) { flows.back().paths.push_back({path, share}); }

  // Add a gateway's connection to the Internet, which passes mbps of payload.
  void AddGatewayLimit(double mbps) { m_limits.push_back({SecondsPerPacket(mbps)}); }

  // Make the flow that was added last pass a limit, before it enters the mesh or as it leaves.
  void LimitFlow(uint32_t limit, bool atSource) {
    if (atSource) {
      flows.back().limitAtSource = limit;
    } else {
      flows.back().limitAtTarget = limit;
    }
  }

  // Advance the simulation by some seconds.
  void Run(double seconds) {
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
  }

  // Reset ns-3, so that the process can run another scenario.
  void End() { Simulator::Destroy(); }

 private:
  static Ipv4Address PortAddress(uint32_t port) { return Ipv4Address(FIRST_PORT_ADDRESS + port); }
  static Ipv4Address PathAddress(uint32_t path) { return Ipv4Address(FIRST_PATH_ADDRESS + path); }

  static Mac48Address MacAddress(const Port& radio) {
    return Mac48Address::ConvertFrom(radio.device->GetAddress());
  }

  static Ptr<PerLinkRateManager> RateManager(const Port& radio) {
    auto manager = DynamicCast<WifiNetDevice>(radio.device)->GetRemoteStationManager();
    return DynamicCast<PerLinkRateManager>(manager);
  }

  // Make 1 Mb/s the only basic rate of an 802.11b radio. When an ad hoc radio of ns-3 first meets
  // another, it makes all four rates basic ones, so the other is introduced to it beforehand.
  static void AcknowledgeAtLowestRate(const Port& radio, const Port& other) {
    RateManager(radio)->AddBasicMode(DsssPhy::GetDsssRate1Mbps());
    RateManager(radio)->RecordDisassociated(MacAddress(other));
  }

  static bool IsCounted(const Flow& flow, Time sentAt) {
    return sentAt.GetSeconds() >= flow.countFrom && sentAt.GetSeconds() < flow.countUntil;
  }

  // Return the time between two packets at a rate of payload.
  double SecondsPerPacket(double mbps) const { return m_payloadBytes * 8 / (mbps * 1e6); }

  Ptr<YansWifiChannel> CreateChannel() {
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(m_loss);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    return channel;
  }

  // ns-3 delivers a frame to every radio of the sender's channel object, which costs time even if
  // the radio cannot hear it. So each radio sends on an object that holds only its own listeners.
  void UpdateListeners(const Port& radio) {
    auto channel = CreateChannel();
    radio.phy->SetChannel(channel);
    for (uint32_t otherPort : radio.portsInRange) {
      if (radio.isOn && m_ports[otherPort].isOn) {
        channel->Add(m_ports[otherPort].phy);
      }
    }
  }

  // A flow's next packet takes the path that is furthest behind its share. This is a weighted round
  // robin, so the paths take turns evenly.
  static uint32_t ChoosePath(Flow& flow) {
    PathShare* chosen = &flow.paths.front();
    for (PathShare& candidate : flow.paths) {
      candidate.credit += candidate.share;
      if (candidate.credit > chosen->credit) {
        chosen = &candidate;
      }
    }
    chosen->credit -= 1;
    return chosen->path;
  }

  Ptr<Ipv4L3Protocol> IpStack(uint32_t router) {
    return m_routers.Get(router)->GetObject<Ipv4L3Protocol>();
  }

  Ptr<Socket> CreateUdpSocket(uint32_t router) {
    return Socket::CreateSocket(m_routers.Get(router), UdpSocketFactory::GetTypeId());
  }

  // Give a device an IP interface and an address, and return it as the next port.
  Port& AddPort(uint32_t router, Ptr<NetDevice> device) {
    uint32_t interface = IpStack(router)->AddInterface(device);
    Ipv4InterfaceAddress address(PortAddress(m_ports.size()), Ipv4Mask("/8"));
    IpStack(router)->AddAddress(interface, address);
    IpStack(router)->SetUp(interface);
    m_ports.push_back({router, interface, device});
    return m_ports.back();
  }

  void AddCableEnd(uint32_t router, Ptr<NetDevice> device, double bitsPerSecond) {
    DataRate rate(static_cast<uint64_t>(bitsPerSecond));
    device->SetAttribute("DataRate", DataRateValue(rate));
    AddPort(router, device);
  }

  // A radio is switched off by moving it out of the range of all others. It keeps sending what is
  // in its queue, but those frames are lost.
  void Switch(uint32_t radioPort, bool on) {
    Port& radio = m_ports[radioPort];
    radio.isOn = on;
    UpdateListeners(radio);
    for (uint32_t otherPort : radio.portsInRange) {
      if (m_ports[otherPort].isOn) {
        UpdateListeners(m_ports[otherPort]);
      }
    }
  }

  // Reserve a radio's channel for this period's share of other networks, as an overheard frame
  // would. They wait for the end of a frame that is on the air, so nothing collides with them. The
  // periods of all radios begin together, as they would if the radios heard the same networks.
  void DeferToOtherNetworks(uint32_t radioPort, double share, double until) {
    Port& radio = m_ports[radioPort];
    Time now = Simulator::Now();
    Time start = std::max(radio.busyUntil, now + radio.phy->GetDelayUntilIdle());
    radio.busyUntil = start + Seconds(share * BUSY_PERIOD_SECONDS);
    auto mac = DynamicCast<WifiNetDevice>(radio.device)->GetMac();
    mac->GetChannelAccessManager()->NotifyNavStartNow(radio.busyUntil - now);
    if (now + Seconds(BUSY_PERIOD_SECONDS) < Seconds(until)) {
      Simulator::Schedule(Seconds(BUSY_PERIOD_SECONDS), &Scenario::DeferToOtherNetworks, this,
                          radioPort, share, until);
    }
  }

  // Queue a packet at a gateway's limit. Return how long it takes to pass, or nothing if the queue
  // is full and the packet is dropped.
  std::optional<Time> PassLimit(uint32_t limitNumber) {
    GatewayLimit& limit = m_limits[limitNumber];
    double now = Simulator::Now().GetSeconds();
    double wait = std::max(0.0, limit.emptyAt - now);
    if (wait >= std::min(m_queuePackets * limit.secondsPerPacket, MAX_QUEUE_SECONDS)) {
      return std::nullopt;
    }
    limit.emptyAt = now + wait + limit.secondsPerPacket;
    return Seconds(wait + limit.secondsPerPacket);
  }

  // Hand a packet to the router at which its flow starts.
  void EnterMesh(uint32_t flowNumber, uint32_t path, Ptr<Packet> packet) {
    InetSocketAddress target(PathAddress(path), UDP_PORT);
    flows[flowNumber].socket->SendTo(packet, /*flags*/ 0, target);
  }

  // Send a flow's next packet, and schedule the one after it.
  void SendPacket(uint32_t flowNumber) {
    Flow& flow = flows[flowNumber];
    uint32_t path = ChoosePath(flow);

    // The header records the current time. Its sequence number is used for the flow's number.
    SeqTsHeader header;
    header.SetSeq(flowNumber);
    auto packet = Create<Packet>(m_payloadBytes - header.GetSerializedSize());
    packet->AddHeader(header);
    if (IsCounted(flow, header.GetTs())) {
      flow.sent += 1;
      if (header.GetTs().GetSeconds() < flow.changeUntil) {
        flow.lostAtChange += 1;
      }
    }
    if (!flow.limitAtSource) {
      EnterMesh(flowNumber, path, packet);
    } else if (auto delay = PassLimit(*flow.limitAtSource)) {
      Simulator::Schedule(*delay, &Scenario::EnterMesh, this, flowNumber, path, packet);
    }

    if (Simulator::Now().GetSeconds() + flow.packetInterval < flow.sendUntil) {
      Simulator::Schedule(Seconds(flow.packetInterval), &Scenario::SendPacket, this, flowNumber);
    }
  }

  // Count the packets that have reached the end of their path.
  void ReceivePackets(Ptr<Socket> socket) {
    while (auto packet = socket->Recv()) {
      SeqTsHeader header;
      packet->PeekHeader(header);
      Time sentAt = header.GetTs();
      Flow& flow = flows[header.GetSeq()];
      std::optional<Time> delay = flow.limitAtTarget ? PassLimit(*flow.limitAtTarget) : Time();
      if (delay && IsCounted(flow, sentAt)) {
        flow.received += 1;
        flow.totalDelaySeconds += (Simulator::Now() + *delay - sentAt).GetSeconds();
        if (sentAt.GetSeconds() < flow.changeUntil) {
          flow.lostAtChange -= 1;
        }
      }
    }
  }

  // Take the packets out of all transmit queues, and send each on from the router that held it.
  // All queues are emptied first, so that no packet is moved twice.
  void RerouteQueuedPackets() {
    std::vector<std::pair<uint32_t, Ptr<Packet>>> payloadsByRouter;
    for (Port& port : m_ports) {
      for (auto frame : WaitingFrames(port)) {
        Ptr<Packet> payload = PayloadOf(frame);
        if (payload && !CurrentSuccessor(payload)) {
          continue;  // The flow has ended, so there is no other route for its packets.
        }
        port.transmitQueue->Remove(frame);
        if (payload) {  // A repeat is dropped, since the packets get new ones on their new hops.
          payloadsByRouter.push_back({port.router, payload});
        }
      }
    }
    for (auto& [router, payload] : payloadsByRouter) {
      SendOnNewRoute(router, payload);
    }
  }

  // Return the frames in a port's queue that it has not yet begun to send. A cable has none.
  static std::vector<Ptr<WifiMpdu>> WaitingFrames(const Port& port) {
    std::vector<Ptr<WifiMpdu>> frames;
    if (!port.transmitQueue) {
      return frames;
    }
    Ptr<WifiMpdu> frame = port.transmitQueue->PeekFirstAvailable(SINGLE_LINK_OP_ID);
    while (frame) {
      if (!frame->HasSeqNoAssigned()) {
        frames.push_back(frame);
      }
      frame = port.transmitQueue->PeekFirstAvailable(SINGLE_LINK_OP_ID, /*after*/ frame);
    }
    return frames;
  }

  // Return a copy of the UDP payload of a frame, or null if the frame is a repeat.
  static Ptr<Packet> PayloadOf(Ptr<const WifiMpdu> frame) {
    Ptr<Packet> packet = frame->GetPacket()->Copy();
    LlcSnapHeader linkHeader;
    packet->RemoveHeader(linkHeader);
    if (linkHeader.GetType() == REPEAT_ETHERTYPE) {
      return nullptr;
    }
    packet->RemoveAtStart(UDP_AND_IP_HEADER_BYTES);
    packet->RemoveAllPacketTags();
    return packet;
  }

  // Return the flow of the current plan that has taken over from a packet's own, or null if that
  // flow has ended.
  const Flow* CurrentSuccessor(Ptr<const Packet> payload) {
    SeqTsHeader header;
    payload->PeekHeader(header);
    uint32_t flowNumber = header.GetSeq();
    while (Seconds(flows[flowNumber].countUntil) <= Simulator::Now()) {
      auto successor = m_successors.find(flowNumber);
      if (successor == m_successors.end()) {
        return nullptr;
      }
      flowNumber = successor->second;
    }
    return &flows[flowNumber];
  }

  // Send a packet along the first of its flow's current paths that passes this router. If none
  // does, the packet is dropped.
  void SendOnNewRoute(uint32_t router, Ptr<Packet> payload) {
    for (const PathShare& candidate : CurrentSuccessor(payload)->paths) {
      if (m_sendersOnPaths.count({router, candidate.path})) {
        InetSocketAddress target(PathAddress(candidate.path), UDP_PORT);
        m_sockets[router]->SendTo(payload, /*flags*/ 0, target);
        return;
      }
    }
    SeqTsHeader header;
    payload->PeekHeader(header);
    Flow& flow = flows[header.GetSeq()];
    if (IsCounted(flow, header.GetTs())) {
      flow.droppedByRerouting += 1;
    }
  }

  // Add the repeats for a packet. ns-3 calls this just before a router queues the packet.
  //
  // The repeats of earlier packets are queued first. Otherwise an overloaded link would fill its
  // queue with real packets, drop the repeats, and so carry more than its usable rate. If the queue
  // is then full, the packet is about to be dropped, and it adds no repeats.
  void AddRepeats(Ptr<const Packet> packet, Ptr<Ipv4> ipStack, uint32_t /*interface*/) {
    Ipv4Header header;
    packet->PeekHeader(header);
    uint32_t router = ipStack->GetObject<Node>()->GetId();
    auto found = m_wirelessHops.find({router, header.GetDestination().Get()});
    if (found == m_wirelessHops.end()) {
      return;
    }
    const Hop& hop = found->second;
    Port& radio = m_ports[hop.senderPort];
    QueuePendingRepeats(radio);
    if (QueueHasRoom(radio)) {
      radio.pendingRepeats[hop.receiverPort] += hop.repeatsPerFrame;
    }
    if (!radio.repeatEvent.IsPending()) {
      radio.repeatEvent = Simulator::ScheduleNow(&Scenario::FlushRepeats, this, hop.senderPort);
    }
  }

  // Queue a radio's pending repeats, and try again a little later if its queue has become full.
  void FlushRepeats(uint32_t radioPort) {
    Port& radio = m_ports[radioPort];
    QueuePendingRepeats(radio);
    if (!QueueHasRoom(radio)) {
      radio.repeatEvent = Simulator::Schedule(MilliSeconds(REPEAT_RETRY_MS),
                                              &Scenario::FlushRepeats, this, radioPort);
    }
  }

  // Queue as many whole repeats as there is room for. Each is as long as a real frame.
  void QueuePendingRepeats(Port& radio) {
    for (auto& [receiverPort, pending] : radio.pendingRepeats) {
      while (pending >= 1 && QueueHasRoom(radio)) {
        auto repeat = Create<Packet>(m_payloadBytes + UDP_AND_IP_HEADER_BYTES);
        radio.device->Send(repeat, m_ports[receiverPort].device->GetAddress(), REPEAT_ETHERTYPE);
        pending -= 1;
      }
    }
  }

  bool QueueHasRoom(const Port& radio) const {
    return radio.transmitQueue->GetNPackets() < m_queuePackets;
  }

  bool m_useRts;
  bool m_useDsss;
  uint32_t m_payloadBytes;  // The UDP payload of every packet.
  uint32_t m_queuePackets;  // The size of each radio's transmit queue.
  uint32_t m_pathCount = 0;
  NodeContainer m_routers;
  std::vector<Ptr<Socket>> m_sockets;  // For each router, the socket that receives its packets.
  Ptr<MatrixPropagationLossModel> m_loss;
  std::vector<Port> m_ports;
  std::vector<GatewayLimit> m_limits;
  Ptr<UniformRandomVariable> m_randomPhase;
  // The key is the sending router and the address of the path.
  std::map<std::pair<uint32_t, uint32_t>, Hop> m_wirelessHops;
  std::set<std::pair<uint32_t, uint32_t>> m_sendersOnPaths;  // Pairs of a router and a path.
  std::map<uint32_t, uint32_t> m_successors;                 // By the number of the earlier flow.
};

}  // namespace optmesh
