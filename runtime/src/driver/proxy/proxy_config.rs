//! What the user sets up for a proxied device.

use std::net::SocketAddr;
use std::time::Duration;

use sansnmp_core::Result;
use sansnmp_core::manager::{Auth, ClientConfig, Retry};

use crate::connection::{Layer, Plain};
use crate::driver::manager::ClientSetup;

/// Another agent that requests are forwarded to, with credentials of its own and by default over UDP.
/// Give it to the builder's `proxy` or `proxy_context`. Proxies with equal settings are one device.
///
/// The manager and the device may use any two versions. The agent's own access control applies to
/// each request, and to each binding that comes back.
///
/// # Reads
///
/// - All of a request's bindings for the device go in one PDU. A walk that enters a forwarded
///   subtree from before it first costs one GET, since the subtree's root may be an instance.
/// - A request that needs several devices asks one after another. If a device answers tooBig, it is
///   asked for fewer bindings at a time, for the next 15 minutes.
/// - A GETBULK stays a GETBULK, of at most 256 bindings at a time. For an SNMPv1 device it becomes
///   one GETNEXT, as RFC 3584 says. That device's noSuchName becomes noSuchObject or the end of its
///   subtree.
/// - If the device does not answer, or its rows do not increase, the manager gets genErr. A GETBULK
///   that has one whole repetition is answered with what it has, then or after half a second.
///
/// # SETs
///
/// - A SET is sent once, as one PDU, and waits as long as all the attempts of a read. If it gets no
///   answer the manager gets undoFailed, since it may have been applied.
/// - A manager's retransmission within 10 s, with the same source, request ID and bindings, gets the
///   first answer again and is not sent.
/// - A SET that also names an object of anything else could not be atomic. It gets
///   inconsistentValue, and is not sent.
///
/// # Limits
///
/// Up to 128 requests can wait for a device, and 8 once it has failed to answer. Others are dropped,
/// and counted in `dropped_requests`. In a blocking agent each has a thread.
///
/// A request that arrives while an identical one is under way waits for that one, and fails if that
/// gets no answer. So a loop of proxies ends in an error once they time out.
#[derive(Clone, Debug)]
#[must_use]
pub struct Proxy {
    pub(super) target: String,
    pub(super) config: ClientConfig,
    pub(super) layer: Option<Layer>,
    pub(super) source: Option<SocketAddr>,
}

impl Proxy {
    /// The agent at `HOST[:PORT]`, by default port 161. With SNMPv3, `auth` also names the device's
    /// context. A host name is resolved at the first request, and again after a failure.
    pub fn new(target: impl ToString, auth: impl Into<Auth>) -> Self {
        let mut config = ClientConfig::new(auth);
        config.settings.max_oids_per_request = usize::MAX;
        config.settings.recover = true;
        config.settings.marks_cut_values = true;
        Self { target: target.to_string(), config, layer: None, source: None }
            .timeout(Duration::from_secs(2))
            .retry(Retry::fixed(1, Duration::ZERO))
    }

    /// Sets how long each attempt waits for the device. The default is 2 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.config.settings.timeout = timeout;
        self
    }

    /// Sets how many times a read is retransmitted. The default is once.
    pub fn retry(mut self, retry: impl Into<Retry>) -> Self {
        self.config.settings.retry = retry.into();
        self
    }

    /// Sends from this local address, on ports that the system chooses.
    pub fn source(self, address: std::net::IpAddr) -> Self {
        Self { source: Some((address, 0).into()), ..self }
    }

    /// Reaches the device over TCP. Here and over TLS, reads share one connection and SETs another.
    pub fn over_tcp(self) -> Self {
        self.over(Layer::new(Plain))
    }

    /// Reaches the device over TLS, by default at port 10161. The credentials must be `Auth::tsm()`.
    #[cfg(feature = "tls")]
    pub fn over_tls(self, certificates: &crate::secure::Certificates) -> Self {
        self.over(crate::secure::tls(certificates))
    }

    /// Reaches the device over DTLS, by default at port 10161. The credentials must be `Auth::tsm()`.
    #[cfg(feature = "dtls")]
    pub fn over_dtls(self, certificates: &crate::secure::Certificates) -> Self {
        self.over(crate::secure::dtls(certificates))
    }

    #[doc(hidden)]
    pub fn over(self, layer: Layer) -> Self {
        Self { layer: Some(layer), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        ClientSetup::new(self.target.clone(), self.config.clone()).check_for(self.layer.as_ref())
    }

    /// Certificates cannot be compared, so two secure layers are alike only if one is the other's clone.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let has_same_layer = match (self.layer.as_deref(), other.layer.as_deref()) {
            (Some(a), Some(b)) => std::ptr::addr_eq(a, b) || !(a.is_secure() || b.is_secure()),
            (a, b) => a.is_none() && b.is_none(),
        };
        (&self.target, self.source) == (&other.target, other.source)
            && has_same_layer
            && self.config == other.config
    }
}
