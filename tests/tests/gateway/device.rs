//! The scripted device of `sansnmp_tests::device` on a UDP socket, for a proxy to forward to.

use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::time::{Duration, Instant};
use std::{mem, thread};

use sansnmp_core::message::MAX_UDP_PAYLOAD;
use sansnmp_core::pdu::{Pdu, PduType};
use sansnmp_core::v3::{AuthProtocol, MasterKeys, PrivProtocol};
use sansnmp_core::{Oid, Value, VarBind, oid};
use sansnmp_tests::device::ber_tree::{ENGINE_ID, Tree};
use sansnmp_tests::device::layout::{last_object, name};
use sansnmp_tests::device::quirks::Quirk;
use sansnmp_tests::device::{self, Answer, Engine, Objects, Reply, Seen};

/// How many rows the forwarded subtree has.
pub const ROWS: u32 = 60;

/// The password of RFC 3414 appendix A.3.2, for which a [`Tree`] can sign.
pub const DEVICE_PASSWORD: &str = "maplesyrup";

static KEYS: LazyLock<MasterKeys> = LazyLock::new(|| {
    MasterKeys::new(AuthProtocol::Sha1, DEVICE_PASSWORD.as_bytes())
        .with_privacy_same_password(PrivProtocol::Aes128)
});

/// What a device starts with under these numbers.
pub fn rows(numbers: impl IntoIterator<Item = u32>) -> Vec<VarBind> {
    numbers.into_iter().map(|n| VarBind::new(name(n), Value::Integer(n as i32))).collect()
}

/// The device's object that comes before the forwarded subtree.
pub fn first_object() -> VarBind {
    VarBind::new(oid!(1, 3, 6, 1, 4, 1, 9999, 0, 0), "first".into())
}

type Script = Box<dyn FnMut(&Seen, &mut Answer) + Send>;

#[derive(Default)]
struct State {
    objects: Objects,
    quirk: Option<Quirk>,
    seen: Vec<Seen>,
    /// The replies that wait for `release`, and where they go.
    held: Option<Vec<(Vec<u8>, SocketAddr)>>,
    reboots: u32,
}

/// A device for all three versions, which stops when dropped.
pub struct Device {
    socket: UdpSocket,
    state: Arc<Mutex<State>>,
    script: Arc<Mutex<Script>>,
}

impl Device {
    /// It has [`ROWS`] rows in the forwarded subtree, and an object on either side of it.
    pub fn start() -> Self {
        Self::with(rows(1..=ROWS))
    }

    /// It has these objects, and one on either side of the forwarded subtree.
    pub fn with(objects: impl IntoIterator<Item = VarBind>) -> Self {
        let objects = objects.into_iter().chain([first_object(), last_object()]).collect();
        let device = Self {
            socket: UdpSocket::bind("127.0.0.1:0").unwrap(),
            state: Arc::new(Mutex::new(State { objects, ..State::default() })),
            script: Arc::new(Mutex::new(Box::new(|_, _| {}))),
        };
        let socket = device.socket.try_clone().unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
        let (link, script) = (Arc::downgrade(&device.state), device.script.clone());
        thread::spawn(move || {
            let mut engine = Engine::new(Some(KEYS.clone()));
            engine.id = ENGINE_ID.into();
            let mut model = device::Device::new(Objects::default(), engine);
            model.script(move |seen, answer| script.lock().unwrap()(seen, answer));
            let (started, mut buffer) = (Instant::now(), vec![0; MAX_UDP_PAYLOAD]);
            while let Some(state) = link.upgrade() {
                let Ok((len, source)) = socket.recv_from(&mut buffer) else { continue };
                let now = sansnmp_core::Instant::ZERO + started.elapsed();
                state.lock().unwrap().serve(&mut model, &socket, now, &buffer[..len], source);
            }
        });
        device
    }

    pub fn addr(&self) -> SocketAddr {
        self.socket.local_addr().unwrap()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Has every answer from now on pass through `script`.
    pub fn script(&self, script: impl FnMut(&Seen, &mut Answer) + Send + 'static) {
        *self.script.lock().unwrap() = Box::new(script);
    }

    pub fn develop(&self, quirk: Quirk) {
        match quirk {
            Quirk::Answer(change) => self.script(change),
            _ => self.state().quirk = Some(quirk),
        }
    }

    /// While it is mute, the device carries out each request but its replies are lost.
    pub fn mute(&self, is_mute: bool) {
        self.script(move |_, answer| answer.is_lost = is_mute);
    }

    /// Keeps replies back until [`release`](Self::release).
    pub fn hold(&self) {
        self.state().held = Some(Vec::new());
    }

    pub fn release(&self) {
        for (packet, manager) in self.state().held.take().unwrap() {
            self.socket.send_to(&packet, manager).unwrap();
        }
    }

    /// Raises snmpEngineBoots.
    pub fn reboot(&self) {
        self.state().reboots += 1;
    }

    pub fn value(&self, oid: &Oid) -> Option<Value> {
        self.state().objects.0.get(oid).cloned()
    }

    pub fn edit(&self, edit: impl FnOnce(&mut Objects)) {
        edit(&mut self.state().objects);
    }

    /// How many requests have come since [`take`](Self::take), apart from discovery.
    pub fn count(&self) -> usize {
        self.state().seen.len()
    }

    /// The requests that have come since the last call, apart from discovery.
    pub fn take(&self) -> Vec<Pdu> {
        self.state().seen.drain(..).map(|seen| seen.pdu).collect()
    }

    /// The type and the number of bindings of each request that [`take`](Self::take) gives.
    pub fn take_shapes(&self) -> Vec<(PduType, usize)> {
        self.take().iter().map(|pdu| (pdu.pdu_type, pdu.varbinds.len())).collect()
    }
}

impl State {
    fn serve(
        &mut self,
        model: &mut device::Device,
        socket: &UdpSocket,
        now: sansnmp_core::Instant,
        packet: &[u8],
        manager: SocketAddr,
    ) {
        let addr = socket.local_addr().unwrap();
        model.engine.boots += mem::take(&mut self.reboots);
        model.contexts.insert(Vec::new(), mem::take(&mut self.objects));
        let reply = model.handle(now, addr, packet);
        self.objects = model.contexts.remove(&b""[..]).unwrap();
        self.seen.extend(model.seen.drain(..).filter(|seen| !seen.is_probe));
        for reply in reply.map_or(Vec::new(), |reply| self.distort(reply)) {
            if let Some(held) = &mut self.held {
                held.push((reply.packet, manager));
            } else if reply.source == addr {
                socket.send_to(&reply.packet, manager).unwrap();
            } else {
                UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&reply.packet, manager).unwrap();
            }
        }
    }

    fn distort(&self, mut reply: Reply) -> Vec<Reply> {
        match self.quirk {
            Some(Quirk::Path(carry)) => return carry(reply),
            Some(Quirk::Encoding(change)) => {
                let mut tree = Tree::parse(&reply.packet);
                change(&mut tree);
                reply.packet = tree.sign_and_encode();
            }
            _ => {}
        }
        vec![reply]
    }
}
