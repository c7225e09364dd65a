//! The methods that the transports of all adapters have.

#[doc(hidden)]
#[macro_export]
macro_rules! transport_methods {
    // The methods of a shared socket that has a field `channel`.
    (udp; system: $system:ty, handle: $handle:ty, $finish:path $(, $async:tt . $await:tt)?) => {
        /// Binds a socket. `[::]:0` reaches IPv4 and IPv6 targets alike, and `0.0.0.0:0` reaches only
        /// IPv4 targets.
        ///
        /// A datagram for a dead host on the local subnet stays in the send buffer for seconds. When that
        /// buffer is full, requests are sent from extra sockets, which close once their replies have
        /// arrived. If `address` has a fixed port, requests wait for buffer space instead.
        ///
        /// # Errors
        ///
        /// If the address is malformed, or cannot be bound.
        pub $($async)? fn bind(address: impl ToString) -> Result<Self> {
            let address = $crate::internal::system::address::Address::parse(&address.to_string(), 0)?;
            let found = $finish($crate::internal::system::address::resolve::<$system>(&address))$(.$await)??;
            Ok(Self { channel: Channel::on_udp(found[0])? })
        }

        /// A transport to one target over this socket, for `Client::new`.
        pub fn handle(&self, target: SocketAddr) -> $handle {
            UdpHandle(Arc::new(RawPeer { channel: self.channel.clone(), address: target }))
        }

        /// The address that the socket is bound to. A port that the system chose changes when a
        /// client on it has to `recover`.
        pub fn local_addr(&self) -> std::net::SocketAddr {
            self.channel.lock_ending_fast_path().local_addr()
        }

        /// Sets how many requests are in flight before the rest wait their turn. Time spent waiting does
        /// not count towards a request's timeout. A request that is unanswered for 100 ms frees its slot.
        ///
        /// The default is 256, or as many replies as the socket's receive buffer holds if that is less.
        pub fn set_max_in_flight(&self, limit: usize) {
            self.channel.with_fleet(|fleet| fleet.set_max_in_flight(limit));
        }

        /// How many requests and walks are in flight or queued.
        pub fn active_requests(&self) -> usize {
            self.channel.lock_ending_fast_path().active_requests()
        }

        /// How often each workaround was used, by all the clients on this socket.
        pub fn workaround_counts(&self) -> $crate::common::WorkaroundCounts {
            self.channel.with_fleet(|fleet| fleet.workaround_counts().clone())
        }
    };

    // The methods of a TCP transport that can be made `of` a dialer.
    (tcp; $finish:path $(, $async:tt . $await:tt)?) => {
        /// Connects to `HOST[:PORT]`, giving each of the host's addresses 5 s.
        ///
        /// # Errors
        ///
        /// If the name does not resolve, or no address accepts the connection.
        pub $($async)? fn connect(target: impl ToString) -> Result<Self> {
            Self::connect_timeout(target.to_string(), sansnmp_core::manager::DEFAULT_TIMEOUT)$(.$await)?
        }

        /// Connects to `HOST[:PORT]`, giving each of the host's addresses `timeout`.
        ///
        /// # Errors
        ///
        /// As [`connect`](Self::connect).
        pub $($async)? fn connect_timeout(target: impl ToString, timeout: std::time::Duration) -> Result<Self> {
            use $crate::internal::system::address::{AGENT_PORT, Address};
            let target = Address::parse(&target.to_string(), AGENT_PORT)?;
            let plain = $crate::internal::connection::Layer::new($crate::internal::connection::Plain);
            $finish(Dialer::open(target, None, (timeout, 1), plain))$(.$await)?.map(Self::of)
        }
    };

    // Their traits.
    (traits; [$($generics:tt)*] $udp:ty, $handle:ty, $tcp:ty) => {
        impl<$($generics)*> std::fmt::Debug for $udp {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("UdpTransport").field("local_addr", &self.local_addr()).finish_non_exhaustive()
            }
        }

        impl<$($generics)*> std::fmt::Debug for $handle {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("UdpHandle").field("peer", &self.0.address).finish_non_exhaustive()
            }
        }

        impl<$($generics)*> std::fmt::Debug for $tcp {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("TcpTransport").field("peer", &self.peer_addr()).finish_non_exhaustive()
            }
        }
    };
}
