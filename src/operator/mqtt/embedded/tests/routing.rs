//! The router alone, packet by packet.

use std::sync::Mutex;
use std::time::Instant;

use bytes::BytesMut;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{self, DisconnectReasonCode as Reason, Filter, Packet, Publish, PublishProperties};

use super::super::router::{Key, Router};
use super::super::wire::Version;
use super::*;

struct Bench {
    router: Router,
    now: Instant,
    told: Arc<Mutex<Vec<String>>>,
}

impl Bench {
    fn new() -> Self {
        let (told, now) = (Arc::new(Mutex::new(Vec::new())), Instant::now());
        let list = told.clone();
        let tell = Arc::new(move |news| list.lock().unwrap().push(news));
        Self { router: Router::new(Settings { login: None, max_clients: 10, tell }, now), now, told }
    }

    fn connect(&mut self, id: &str, version: Version, limits: v5::ConnectProperties, filter: &str) -> Key {
        let connect = v5::Connect { keep_alive: 0, client_id: id.into(), clean_start: true, properties: Some(limits) };
        let will = v5::LastWill::new("will", id, QoS::AtMostOnce, false, None);
        let key = self.router.connect(self.now, version, (connect, Some(will), None)).unwrap().key;
        if version == Version::V5 {
            self.send(key, subscription(filter));
            self.received(key);
        }
        key
    }

    fn client(&mut self, id: &str, filter: &str) -> Key {
        self.connect(id, Version::V5, v5::ConnectProperties::new(), filter)
    }

    fn send(&mut self, key: Key, packet: Packet) {
        self.router.receive(self.now, key, &mut bytes(&packet)).unwrap();
    }

    fn received(&mut self, key: Key) -> Vec<Publish> {
        let outputs = std::iter::repeat_with(|| self.router.take_output(self.now, key));
        let mut output: BytesMut = outputs.take_while(|output| !output.is_empty()).flatten().collect();
        let packets = std::iter::from_fn(|| (!output.is_empty()).then(|| Packet::read(&mut output, None).unwrap()));
        packets.filter_map(|packet| if let Packet::Publish(publish) = packet { Some(publish) } else { None }).collect()
    }

    fn payloads(&mut self, key: Key) -> Vec<bytes::Bytes> {
        self.received(key).into_iter().map(|publish| publish.payload).collect()
    }
}

fn bytes(packet: &Packet) -> BytesMut {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, None).unwrap();
    bytes
}

fn subscription(filter: &str) -> Packet {
    Packet::Subscribe(v5::Subscribe { pkid: 1, ..v5::Subscribe::new(Filter::new(filter, QoS::ExactlyOnce), None) })
}

fn message(topic: &str, payload: &str, qos: QoS, properties: Option<PublishProperties>) -> Packet {
    Packet::Publish(Publish { pkid: 1, ..Publish::new(topic, qos, payload.to_owned(), properties) })
}

#[test]
fn a_flood_on_one_topic_pushes_out_only_its_own() {
    let mut bench = Bench::new();
    let (mission, sender) = (bench.client("mission", "in/+"), bench.client("sender", "none"));
    bench.send(sender, message("in/command", "hold", QoS::AtLeastOnce, None));
    (0..5000).for_each(|n| bench.send(sender, message("in/seen", &n.to_string(), QoS::AtMostOnce, None)));
    let payloads = bench.payloads(mission);
    assert_eq!(payloads.len(), 4096);
    assert_eq!([&payloads[0], &payloads[1], &payloads[4095]], ["hold", "905", "4999"]);
    assert_eq!(
        *bench.told.lock().unwrap(),
        ["client mission reads too slowly, and loses its oldest messages on in/seen"]
    );
}

#[test]
fn a_clients_limits_are_kept_and_what_it_misses_is_told() {
    let mut bench = Bench::new();
    let limits = v5::ConnectProperties { receive_maximum: Some(1), max_packet_size: Some(30), ..Default::default() };
    let (small, sender) = (bench.connect("small", Version::V5, limits, "a"), bench.client("sender", "none"));
    for payload in ["x".repeat(30).as_str(), "1", "2"] {
        bench.send(sender, message("a", payload, QoS::AtLeastOnce, None));
    }
    let [first] = &bench.received(small)[..] else { panic!("one message at a time") };
    assert_eq!(first.payload, "1");
    bench.send(small, Packet::PubAck(v5::PubAck::new(first.pkid, None)));
    assert_eq!(bench.payloads(small), ["2"]);
    assert_eq!(*bench.told.lock().unwrap(), ["client small takes at most 30 bytes, and misses one of 38 on a"]);
}

#[test]
fn the_late_end_of_a_replaced_connection_touches_nothing() {
    let mut bench = Bench::new();
    let (watcher, old) = (bench.client("watcher", "will"), bench.client("tablet", "a"));
    let new = bench.client("tablet", "a");
    assert_eq!(bench.payloads(watcher), ["tablet"]);
    bench.router.disconnect(bench.now, old, Reason::KeepAliveTimeout);
    bench.send(watcher, message("a", "1", QoS::AtMostOnce, None));
    assert_eq!((bench.payloads(watcher).len(), bench.payloads(new).len()), (0, 1));
}

#[test]
fn repeats_aliases_expiry_and_shares_follow_the_standard() {
    let mut bench = Bench::new();
    let [all, left, right] =
        [("all", "a"), ("left", "$share/g/a"), ("right", "$share/g/a")].map(|(id, filter)| bench.client(id, filter));
    let aliased = || Some(PublishProperties { topic_alias: Some(3), ..Default::default() });
    bench.send(left, message("a", "once", QoS::ExactlyOnce, aliased()));
    bench.send(left, message("a", "once", QoS::ExactlyOnce, aliased()));
    bench.send(left, Packet::PubRel(v5::PubRel::new(1, None)));
    bench.send(left, message("", "again", QoS::ExactlyOnce, aliased()));
    assert_eq!((bench.payloads(left).len(), bench.payloads(right).len()), (1, 1));
    let brief = PublishProperties { message_expiry_interval: Some(1), ..Default::default() };
    bench.send(left, message("a", "stale", QoS::AtLeastOnce, Some(brief)));
    bench.now += Duration::from_secs(2);
    let received = bench.received(all);
    assert_eq!(received.iter().map(|publish| &publish.payload).collect::<Vec<_>>(), ["once", "again"]);
    assert!(received.iter().all(|publish| publish.topic == "a" && publish.properties.is_none()));
}

/// Whole packets, some of them with a few bytes changed.
fn damaged_packets() -> impl Strategy<Value = Vec<BytesMut>> {
    let properties = PublishProperties {
        topic_alias: Some(1),
        message_expiry_interval: Some(9),
        user_properties: vec![("k".into(), "v".into())],
        ..Default::default()
    };
    let connect = v5::Connect { keep_alive: 1, client_id: "again".into(), clean_start: true, properties: None };
    let packets = vec![
        Packet::Connect(connect, Some(v5::LastWill::new("w", "x", QoS::AtLeastOnce, true, None)), None),
        message("ž/b", "1", QoS::ExactlyOnce, Some(properties)),
        message("a", "2", QoS::AtLeastOnce, None),
        subscription("$share/g/#"),
        subscription("+/b"),
        Packet::Unsubscribe(v5::Unsubscribe::new("+/b", None)),
        Packet::PubRec(v5::PubRec::new(1, None)),
        Packet::PubRel(v5::PubRel::new(1, None)),
        Packet::PingReq(v5::PingReq),
    ];
    let changes = prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..3);
    let damaged = (prop::sample::select(packets), changes).prop_map(|(packet, changes)| {
        let mut bytes = bytes(&packet);
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes
    });
    prop::collection::vec(damaged, 1..20)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn nothing_that_one_client_sends_harms_another(packets in damaged_packets(), is_old: bool) {
        let mut bench = Bench::new();
        let mission = bench.client("mission", "#");
        let version = if is_old { Version::V3_1_1 } else { Version::V5 };
        let connect = |bench: &mut Bench| bench.connect("other", version, Default::default(), "a");
        let (mut other, mut input) = (connect(&mut bench), BytesMut::new());
        for packet in packets {
            input.extend_from_slice(&packet);
            if let Err(reason) = bench.router.receive(bench.now, other, &mut input) {
                bench.router.disconnect(bench.now, other, reason);
                (other, input) = (connect(&mut bench), BytesMut::new());
            }
            bench.router.take_output(bench.now, other);
        }
        bench.send(mission, message("command", "hold", QoS::AtLeastOnce, None));
        prop_assert_eq!(bench.payloads(mission).pop().unwrap(), "hold");
    }
}
