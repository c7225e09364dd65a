//! A client for one target, whichever transport the command line chose.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use sansnmp_blocking::tls::Certificates;
use sansnmp_blocking::{
    Client, ClientBuilder, Oid, Request, Result, TableRow, TcpClient, TlsTransport, Transport,
    UdpClient, VarBind, Workarounds,
};
use sansnmp_runtime::internal::connection::Layer;

use crate::exit::{self, Stop};
use crate::log;

type MakeLayer = fn(&Certificates) -> Layer;

/// What makes DTLS's record layer, or an error if the command was built without it.
pub fn dtls() -> exit::Result<MakeLayer> {
    #[cfg(feature = "dtls")]
    return Ok(sansnmp_dtls::internal::layer);
    #[cfg(not(feature = "dtls"))]
    Err(Stop::usage("this build has no DTLS: use tls:, or build it with the feature dtls"))
}

/// How a target is reached.
#[derive(Clone)]
pub enum Route {
    Udp,
    Tcp,
    Tls(Certificates),
    Dtls(MakeLayer, Certificates),
}

impl Route {
    /// The certificates that the target may show, or have as its CA's.
    #[cfg(feature = "export")]
    pub fn trusted(&self) -> Vec<sansnmp_blocking::tls::Fingerprint> {
        match self {
            Self::Udp | Self::Tcp => Vec::new(),
            Self::Tls(it) | Self::Dtls(_, it) => sansnmp_tls::internal::trusted_fingerprints(it),
        }
    }

    pub fn connect(&self, builder: ClientBuilder) -> Result<Session> {
        match self {
            Self::Udp => builder.connect().map(Session::Udp),
            Self::Tcp => builder.connect_tcp().map(Session::Tcp),
            Self::Tls(certificates) => builder.connect_tls(certificates).map(Session::Secured),
            Self::Dtls(layer, certificates) => {
                builder.connect_over(layer(certificates)).map(Session::Secured)
            }
        }
    }
}

/// A client of either adapter, over any transport.
pub enum AnyClient<Udp, Tcp, Secured, Other = Tcp> {
    Udp(Udp),
    Tcp(Tcp),
    Secured(Secured),
    Other(Other),
}

pub type Session = AnyClient<UdpClient, TcpClient, Client<TlsTransport>, Client<AnyTransport>>;

/// A transport that is not the library's own.
pub struct AnyTransport(pub Box<dyn Transport>);

impl Transport for AnyTransport {
    fn peer_addr(&self) -> SocketAddr {
        self.0.peer_addr()
    }

    fn is_reliable(&self) -> bool {
        self.0.is_reliable()
    }

    fn send(&self, message: &[u8]) -> io::Result<()> {
        self.0.send(message)
    }

    fn recv(&self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        self.0.recv(timeout)
    }
}

/// Evaluates `$body` with the client in an [`AnyClient`], whose types share no trait.
macro_rules! with_client {
    ($session:expr, $client:ident => $body:expr) => {
        match $session {
            $crate::client::AnyClient::Udp($client) => $body,
            $crate::client::AnyClient::Tcp($client) => $body,
            $crate::client::AnyClient::Secured($client) => $body,
            $crate::client::AnyClient::Other($client) => $body,
        }
    };
}
pub(crate) use with_client;

type Rows<T = VarBind> = Box<dyn Iterator<Item = Result<T>>>;

impl Session {
    pub fn request(&self, request: Request) -> Result<Vec<VarBind>> {
        with_client!(self, client => client.request(request))
    }

    pub fn walk(&self, root: &Oid, after: Option<&Oid>) -> Result<Rows> {
        with_client!(self, client => Ok(Box::new(match after {
            Some(after) => client.walk_from(root.clone(), after)?,
            None => client.walk(root.clone())?,
        })))
    }

    pub fn table(&self, columns: &[Oid], after: Option<&Oid>) -> Result<Rows<TableRow>> {
        with_client!(self, client => Ok(Box::new(match after {
            Some(after) => client.table_from(columns, after)?,
            None => client.table(columns)?,
        })))
    }

    /// Fails with one line if any of `rows` is an exception in place of a value.
    pub fn require_values(&self, rows: &[VarBind]) -> exit::Result {
        let mut missing = rows.iter().filter(|row| row.value.is_exception());
        let Some(first) = missing.next() else { return Ok(()) };
        let others = match missing.count() {
            0 => String::new(),
            count => format!(" (and {count} more without a value)"),
        };
        Err(Stop::Failed(format!(
            "{}: {} for {}{others}; check the OID, its instance (a scalar's is .0) and your view",
            self.peer(),
            first.value,
            first.oid,
        )))
    }

    pub fn peer(&self) -> SocketAddr {
        with_client!(self, client => client.peer_addr())
    }

    pub fn workarounds(&self) -> Workarounds {
        with_client!(self, client => client.workarounds())
    }

    /// Warns of each of `leniencies` that the device needed, and returns the others.
    pub fn warn_of(&self, mut leniencies: Workarounds) -> Workarounds {
        for used in self.workarounds().iter() {
            if leniencies.contains(used) {
                log::warn(&format!("{}: {used} (--strict refuses this)", self.peer()));
                leniencies = leniencies.without(used);
            }
        }
        leniencies
    }
}
