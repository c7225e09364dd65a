//! The methods of every client and builder, written once so that the adapters cannot drift apart.

#[doc(hidden)]
#[macro_export]
macro_rules! client_methods {
    // The setters of a client builder that has a field `setup`.
    (builder; udp: $udp:ty, tcp: $tcp:ty, secured: $secured:ty, any: $any:ty, $finish:path $(, $async:tt . $await:tt)?) => {
        /// A client with a UDP socket of its own. Nothing is sent yet.
        ///
        /// # Errors
        ///
        /// If a setting or the address is unusable, the name does not resolve, or no socket can be opened.
        pub $($async)? fn connect(self) -> Result<$udp> {
            $finish(self.setup.connect(None))$(.$await)?.map(Client::of)
        }

        /// A client with a TCP connection of its own.
        ///
        /// # Errors
        ///
        /// As [`connect`](Self::connect), and if no connection is made within the timeout.
        pub $($async)? fn connect_tcp(self) -> Result<$tcp> {
            let plain = $crate::internal::connection::Layer::new($crate::internal::connection::Plain);
            $finish(self.setup.dial(plain))$(.$await)?.map(Client::of)
        }

        /// A client with a TLS session of its own, which is made again if it ends. The credentials
        /// must be `Auth::tsm()`, and the port is 10161 unless given.
        ///
        /// # Errors
        ///
        /// As [`connect`](Self::connect), and if the handshake fails; the error says why.
        #[cfg(feature = "tls")]
        pub $($async)? fn connect_tls(self, certificates: &$crate::internal::secure::Certificates) -> Result<$secured> {
            self.connect_over($crate::internal::secure::tls(certificates))$(.$await)?
        }

        /// A client with a DTLS session of its own, which is made again if it ends. The credentials
        /// must be `Auth::tsm()`, and the port is 10161 unless given. Requests are retried as over UDP.
        ///
        /// # Errors
        ///
        /// As [`connect`](Self::connect), and if the handshake fails; the error says why.
        #[cfg(feature = "dtls")]
        pub $($async)? fn connect_dtls(self, certificates: &$crate::internal::secure::Certificates) -> Result<$secured> {
            self.connect_over($crate::internal::secure::dtls(certificates))$(.$await)?
        }

        #[cfg(any(feature = "tls", feature = "dtls"))]
        #[doc(hidden)]
        pub $($async)? fn connect_over(self, layer: $crate::internal::connection::Layer) -> Result<$secured> {
            $finish(self.setup.dial(layer))$(.$await)?.map(Client::of)
        }

        /// A client over a transport of your own, which decides where messages go.
        ///
        /// # Errors
        ///
        /// If a setting is unusable.
        pub fn build_with_transport<T: Transport>(self, transport: T) -> Result<$any> {
            self.setup.config.validate()?;
            Ok(Client::new(transport, self.setup.config))
        }

        /// Sets how long each attempt waits, counted from when it is sent. The default is 5 s.
        pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
            self.setup.config.settings.timeout = timeout;
            self
        }

        /// Sets how many times a request is retried over UDP. The default is three retries, with no
        /// pause.
        pub fn retry(mut self, retry: impl Into<$crate::common::client::Retry>) -> Self {
            self.setup.config.settings.retry = retry.into();
            self
        }

        /// Sets how many OIDs go into one request; longer lists are split. The default is 10.
        pub fn max_oids_per_request(mut self, max: usize) -> Self {
            self.setup.config.settings.max_oids_per_request = max;
            self
        }

        /// Sets how many rows a walk asks for at a time. The default is 25.
        pub fn max_repetitions(mut self, max: u32) -> Self {
            self.setup.config.settings.max_repetitions = max;
            self
        }

        /// Sets how many requests of one walk, table or long OID list may be in flight at once, up to 64.
        /// This speeds up reads over a high-latency link. The default is 1.
        ///
        /// The rows and the errors are the same as in a sequential read. If the device loses requests,
        /// answers out of order or answers no faster, the client falls back to one request at a time.
        /// `Settings::parallel` has the details.
        pub fn parallel(mut self, requests: usize) -> Self {
            self.setup.config.settings.parallel = requests;
            self
        }

        /// Sets which requests a walk uses.
        pub fn walk_mode(mut self, mode: $crate::common::client::WalkMode) -> Self {
            self.setup.config.settings.walk_mode = mode;
            self
        }

        /// Sets how a walk handles OIDs that do not increase.
        pub fn oid_ordering(mut self, ordering: $crate::common::client::OidOrdering) -> Self {
            self.setup.config.settings.oid_ordering = ordering;
            self
        }

        /// Sets the most rows that a walk yields. If the device has more, the walk ends in an error
        /// that says where to resume. The default is ten million.
        pub fn max_walk_results(mut self, max: usize) -> Self {
            self.setup.config.settings.max_walk_results = max;
            self
        }

        /// Sets how long a whole walk or table may take, the consumer's pauses included. After that it
        /// ends in an error that says where to resume. By default there is no limit.
        pub fn walk_deadline(mut self, limit: std::time::Duration) -> Self {
            self.setup.config.settings.walk_deadline = Some(limit);
            self
        }

        /// Makes a walk double-check a device's claim that no more rows follow. The walk continues if the
        /// next row appears, and fails if it finds later rows that it cannot reach. It is off by default.
        ///
        /// The check costs some dozens of requests in the first walk of a subtree, and two in each later
        /// walk. `Settings::verify_walk_end` has the details.
        pub fn verify_walk_end(mut self, verify: bool) -> Self {
            self.setup.config.settings.verify_walk_end = verify;
            self
        }

        /// Sets the largest message that is sent, which is also the msgMaxSize advertised to an SNMPv3
        /// target. The range is from 484 bytes to the default, 65,507.
        pub fn max_message_size(mut self, max: usize) -> Self {
            self.setup.config.settings.max_message_size = max;
            self
        }

        /// Keeps request IDs below 32768, for a device that mangles longer ones.
        pub fn short_request_ids(mut self, short: bool) -> Self {
            self.setup.config.settings.short_request_ids = short;
            self
        }

        /// Turns on strict mode, which rejects every reply that violates the standards. It is off by
        /// default. This call replaces any earlier [`refuse`](Self::refuse).
        pub fn strict(mut self, strict: bool) -> Self {
            use $crate::common::Workarounds;
            self.setup.config.settings.refused =
                if strict { Workarounds::LENIENCIES } else { Workarounds::NONE };
            self
        }

        /// Turns one workaround off.
        ///
        /// On Linux, a blocking client that refuses `ForeignSource`, as a strict one does, connects its own
        /// IPv4 socket during a run of quick requests, which saves a little CPU. If the device then answers
        /// from another address, that attempt meets silence, and its retry is refused. So a client with no
        /// retries does not connect.
        pub fn refuse(mut self, workaround: $crate::common::Workaround) -> Self {
            self.setup.config.settings.refused =
                self.setup.config.settings.refused.with(workaround);
            self
        }

        /// Makes the client recover when its target is replaced, moved or cut off. Use this for a
        /// long-lived client. If a different SNMPv3 engine answers, the engine is discovered again
        /// immediately. After a timeout or a network error, the next request also resolves the host name
        /// again. That request uses a new connection, or a new source port unless the port is fixed.
        ///
        /// Recovery is off by default, because the events that trigger it are not authenticated.
        /// `Settings::recover` has the details.
        pub fn recover(mut self, recover: bool) -> Self {
            self.setup.config.settings.recover = recover;
            self
        }

        /// Shares discovered SNMPv3 engines with the other clients that have `cache`.
        ///
        /// Engines are cached by address, so a short-lived client can skip discovery. Each authenticated
        /// exchange refreshes the target's entry.
        pub fn engine_cache(mut self, cache: std::sync::Arc<$crate::common::EngineCache>) -> Self {
            self.setup.config.engine_cache = Some(cache);
            self
        }

        /// Replaces all the settings at once.
        pub fn settings(mut self, settings: $crate::common::client::Settings) -> Self {
            self.setup.config.settings = settings;
            self
        }

        /// Sets the port for a target that names none. It is 161 otherwise; notifications go to 162.
        pub fn default_port(mut self, port: u16) -> Self {
            self.setup.default_port = port;
            self
        }

        /// Sets the local address of the client's own socket; port 0 is any port. A shared socket
        /// keeps the address that it was bound to.
        pub fn source(mut self, address: impl Into<std::net::SocketAddr>) -> Self {
            self.setup.source = Some(address.into());
            self
        }
    };

    // The methods of a client that has a field `handle` and the methods `request`, `ask` and `change_user`.
    (client; walk: $walk:ty, table: $table:ty, rows<$row:ident>: $rows:ty $(, $async:tt . $await:tt)?) => {
        /// A client over `transport` that shares discovered SNMPv3 engines through `engine_cache`.
        pub fn with_engine_cache(
            transport: T,
            mut config: ClientConfig,
            engine_cache: std::sync::Arc<$crate::common::EngineCache>,
        ) -> Self {
            config.engine_cache = Some(engine_cache);
            Self::new(transport, config)
        }

        /// Reads one instance. In SNMPv2c and v3 a missing instance is not an error: its value is an
        /// exception such as [`Value::NoSuchObject`].
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request).
        pub $($async)? fn get(&self, oid: &Oid) -> Result<VarBind> {
            let value = self.ask(Request::get([oid]))$(.$await)??;
            // The reply has the name that was sent, and a copy costs less than decoding that.
            // A lone arc is sent with a zero after it.
            Ok(VarBind::new(if oid.len() == 1 { oid.child(0) } else { oid.clone() }, value))
        }

        /// Reads these instances, in as many requests as it takes. The result is in the same order.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request). In SNMPv1 one missing instance fails the call, and the
        /// error names it; see [`get_available`](Self::get_available).
        pub $($async)? fn get_many(&self, oids: &[Oid]) -> Result<Vec<VarBind>> {
            self.request(Request::get(oids))$(.$await)?
        }

        /// Like [`get_many`](Self::get_many), but an instance that an SNMPv1 device lacks is dropped
        /// from the request, and comes back as [`Value::NoSuchObject`].
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request).
        pub $($async)? fn get_available(&self, oids: &[Oid]) -> Result<Vec<VarBind>> {
            self.request(Request::get_available(oids))$(.$await)?
        }

        /// Reads the instance that follows `oid`.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request).
        pub $($async)? fn get_next(&self, oid: &Oid) -> Result<VarBind> {
            self.ask(Request::get_next([oid]))$(.$await)?
        }

        /// Reads what follows each OID, in as many requests as it takes. The result is in the same order.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request).
        pub $($async)? fn get_next_many(&self, oids: &[Oid]) -> Result<Vec<VarBind>> {
            self.request(Request::get_next(oids))$(.$await)?
        }

        /// Sends one GETBULK: one successor for each of the first `non_repeaters` OIDs, then up to
        /// `max_repetitions` rounds of successors for the rest. The agent may return fewer.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request), and in SNMPv1, which has no GETBULK.
        pub $($async)? fn get_bulk(&self, oids: &[Oid], non_repeaters: i32, max_repetitions: i32) -> Result<Vec<VarBind>> {
            self.request(Request::get_bulk(oids, non_repeaters, max_repetitions))$(.$await)?
        }

        /// Writes one value, and returns the binding that the agent echoes.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request). After a timeout the value may or may not be written.
        pub $($async)? fn set(&self, oid: &Oid, value: Value) -> Result<VarBind> {
            let request = Request::set_atomic([$crate::common::VarBindRef::new(oid, &value)]);
            self.ask(request)$(.$await)?
        }

        /// Writes these values, in several SETs if there are more than `max_oids_per_request`.
        /// Each SET is atomic; the whole is not.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request). [`Error::applied`] says how many bindings were written.
        pub $($async)? fn set_many(&self, varbinds: &[(Oid, Value)]) -> Result<Vec<VarBind>> {
            self.request(Request::set(varbinds))$(.$await)?
        }

        /// Writes these values in one SET, so that all or none take effect.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request). If they do not fit one message, nothing is sent.
        pub $($async)? fn set_atomic(&self, varbinds: &[(Oid, Value)]) -> Result<Vec<VarBind>> {
            self.request(Request::set_atomic(varbinds))$(.$await)?
        }

        /// Sends a trap, in the form that the client's version has. `uptime` is in hundredths of a
        /// second; it and `trap_oid` become the first two bindings. The call succeeds once the operating
        /// system accepts the message, and nothing confirms that the trap arrives.
        ///
        /// An SNMPv3 trap comes from the engine whose ID is in the credentials. Its boots are 1 and
        /// its time follows the system's clock, so that it does not go back from one run to the next.
        ///
        /// # Errors
        ///
        /// If it cannot be sent, has no SNMPv1 form, or SNMPv3 credentials have no engine ID.
        pub $($async)? fn send_trap(&self, trap_oid: &Oid, uptime: u32, varbinds: &[VarBind]) -> Result<()> {
            self.request(notification_requests::trap(trap_oid, uptime, varbinds))$(.$await)?.map(drop)
        }

        /// Sends an SNMPv1 trap as it is, or in another version as RFC 3584 converts it.
        ///
        /// # Errors
        ///
        /// As [`send_trap`](Self::send_trap).
        pub $($async)? fn send_trap_v1(&self, trap: &$crate::common::TrapV1Pdu) -> Result<()> {
            self.request(notification_requests::trap_v1(trap))$(.$await)?.map(drop)
        }

        /// Sends an inform, and repeats it until it is acknowledged.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request), and in SNMPv1, which has no informs.
        pub $($async)? fn send_inform(&self, trap_oid: &Oid, uptime: u32, varbinds: &[VarBind]) -> Result<()> {
            self.request(notification_requests::inform(trap_oid, uptime, varbinds))$(.$await)?.map(drop)
        }

        /// Sends a struct that derives `Notification`, as [`send_trap`](Self::send_trap) does.
        ///
        /// # Errors
        ///
        /// As for that method, and if a field cannot be encoded as a value or an index.
        pub $($async)? fn send_trap_of(&self, event: &impl typed::Notification, uptime: u32) -> Result<()> {
            let (trap_oid, varbinds) = notification_requests::parts_of(event)?;
            self.send_trap(&trap_oid, uptime, &varbinds)$(.$await)?
        }

        /// Sends a struct that derives `Notification`, as [`send_inform`](Self::send_inform) does.
        ///
        /// # Errors
        ///
        /// As for that method, and if a field cannot be encoded as a value or an index.
        pub $($async)? fn send_inform_of(&self, event: &impl typed::Notification, uptime: u32) -> Result<()> {
            let (trap_oid, varbinds) = notification_requests::parts_of(event)?;
            self.send_inform(&trap_oid, uptime, &varbinds)$(.$await)?
        }

        /// Reads everything under `oid`, by GETBULK or GETNEXT according to the client's `walk_mode`.
        ///
        /// # Errors
        ///
        /// If `oid` is illegal, or the walk mode is GETBULK and the version is SNMPv1. Later
        /// errors are the walk's last item.
        pub fn walk(&self, oid: Oid) -> Result<$walk> {
            self.handle.checked_rows(Request::walk(&oid), RowFormat::CELLS).map(Walk::new)
        }

        /// Reads what is under `oid` and follows `after`, to resume a walk that stopped early.
        ///
        /// # Errors
        ///
        /// As [`walk`](Self::walk), and if `after` is not under `oid`.
        pub fn walk_from(&self, oid: Oid, after: &Oid) -> Result<$walk> {
            if !after.starts_with(&oid) {
                return Err(Error::config(format!("a walk of {oid} cannot resume after {after}, which is outside it")));
            }
            self.walk_as(Request::walk(&oid).resume_after(after))
        }

        /// Runs a request that is a walk.
        #[doc(hidden)]
        pub fn walk_as(&self, request: Request) -> Result<$walk> {
            self.handle.checked_rows(request, RowFormat::CELLS).map(Walk::new)
        }

        /// Reads these columns of a table side by side, and yields a row at a time, joined by index.
        /// They may be from several tables with the same index, and may be sparse.
        ///
        /// The settings of a walk apply. A request asks for about `max_repetitions` cells.
        ///
        /// # Errors
        ///
        /// As [`walk`](Self::walk), and if a column is given twice or lies under another.
        pub fn table(&self, columns: &[Oid]) -> Result<$table> {
            self.handle.table(RowFormat::table(columns), None).map(Walk::new)
        }

        /// Reads the rows after the one that has the cell `after`, to resume a table that stopped early.
        ///
        /// # Errors
        ///
        /// As [`table`](Self::table), and if `after` is in none of the columns.
        pub fn table_from(&self, columns: &[Oid], after: &Oid) -> Result<$table> {
            self.handle.table(RowFormat::table(columns), Some(after)).map(Walk::new)
        }

        /// Reads a table as structs that derive `Row`, as [`table`](Self::table) reads their columns. A
        /// row that does not fit the struct yields an [`Error::Field`], and the later rows are still
        /// delivered.
        ///
        /// # Errors
        ///
        /// As [`walk`](Self::walk).
        pub fn rows<$row: typed::Row + typed::Readable>(&self) -> Result<$rows> {
            self.handle.table(RowFormat::typed(), None).map(Walk::new)
        }

        /// Reads the structs after the row that has the cell `after`, to resume rows that stopped early.
        ///
        /// # Errors
        ///
        /// As [`table_from`](Self::table_from).
        pub fn rows_from<$row: typed::Row + typed::Readable>(&self, after: &Oid) -> Result<$rows> {
            self.handle.table(RowFormat::typed(), Some(after)).map(Walk::new)
        }

        /// Reads a struct that derives `Scalars`. That is one GET, unless the device needs smaller
        /// ones or `max_oids_per_request` is not its default.
        ///
        /// # Errors
        ///
        /// As [`request`](Self::request), and [`Error::Field`] if the values do not fit the struct.
        pub $($async)? fn scalars<S: typed::Scalars + typed::Readable>(&self) -> Result<S> {
            let bindings = self.request(Request::scalars::<S>())$(.$await)??;
            S::from_bindings(&bindings).map_err(|error| sansnmp_core::internal::field_error(self.peer_addr(), &[], error))
        }

        /// Reads everything under `oid` by GETNEXT, whatever the walk mode.
        ///
        /// This name is kept for compatibility with async-snmp. Prefer [`walk`](Self::walk), with the
        /// builder's `walk_mode`.
        pub fn walk_getnext(&self, oid: Oid) -> $walk {
            Walk::new(self.handle.rows(Request::walk_with(&oid, Some($crate::common::client::WalkMode::GetNext), None), RowFormat::CELLS))
        }

        /// Reads everything under `oid` by GETBULK, `max_repetitions` rows at a time (at least one).
        ///
        /// This name is kept for compatibility with async-snmp. Prefer [`walk`](Self::walk), which falls
        /// back to GETNEXT when GETBULK fails.
        pub fn bulk_walk(&self, oid: Oid, max_repetitions: i32) -> $walk {
            let rows = Some(max_repetitions.max(1).unsigned_abs());
            Walk::new(self.handle.rows(Request::walk_with(&oid, Some($crate::common::client::WalkMode::GetBulk), rows), RowFormat::CELLS))
        }

        /// Reads everything under `oid` by GETBULK, with the client's `max_repetitions`.
        ///
        /// This name is kept for compatibility with async-snmp. Prefer [`walk`](Self::walk), which falls
        /// back to GETNEXT when GETBULK fails.
        pub fn bulk_walk_default(&self, oid: Oid) -> $walk {
            Walk::new(self.handle.rows(Request::walk_with(&oid, Some($crate::common::client::WalkMode::GetBulk), None), RowFormat::CELLS))
        }

        $crate::user_methods!($($async . $await)?);

        /// The address that requests go to. For a host name that is yet to be resolved, it is
        /// unspecified.
        pub fn peer_addr(&self) -> std::net::SocketAddr {
            self.handle.target.peer_addr()
        }

        /// A client for another SNMPv3 context of the same target, such as a VLAN's. It shares this
        /// one's socket, keys and discovery.
        ///
        /// SNMPv1 and v2c have no contexts, and ignore it: use [`with_community`](Self::with_community).
        #[must_use]
        pub fn with_context(&self, name: impl AsRef<[u8]>) -> Self {
            let mut client = self.clone();
            client.handle.scope = client.handle.scope.with_context(name.as_ref().into());
            client
        }

        /// A client that sends another community to the same target, such as Cisco's `public@10`
        /// for VLAN 10. It shares this one's socket, version and settings, and the request sizes that
        /// it has learned.
        ///
        /// SNMPv3 has no communities, and ignores it: use [`with_context`](Self::with_context). Code
        /// for a fleet of mixed versions can call both.
        #[must_use]
        pub fn with_community(&self, community: impl AsRef<[u8]>) -> Self {
            let mut client = self.clone();
            client.handle.scope = client.handle.scope.with_community(community.as_ref());
            client
        }

        /// The target's SNMPv3 engine, once it is discovered.
        pub fn engine(&self) -> Option<$crate::common::v3::EngineState> {
            self.handle.with_fleet(|fleet, target| fleet.engine(target))
        }

        /// Forgets the target's SNMPv3 engine, here and in the engine cache, so that the next
        /// request discovers it anew. Call it when a device has been replaced.
        pub fn rediscover(&self) {
            self.handle.with_fleet(|fleet, target| fleet.rediscover(target));
        }

        #[doc(hidden)]
        pub fn swap_known_ends(&self, ends: &mut sansnmp_core::internal::KnownEnds) {
            self.handle.with_fleet(|fleet, target| fleet.swap_known_ends(target, ends));
        }

        /// What has been counted for this target, at least since this was first asked.
        #[doc(hidden)]
        pub fn traffic(&self) -> sansnmp_core::internal::Traffic {
            self.handle.with_fleet(|fleet, target| fleet.traffic(target))
        }

        /// The workarounds that this target has needed.
        pub fn workarounds(&self) -> $crate::common::Workarounds {
            self.handle.with_fleet(|fleet, target| fleet.workarounds(target))
        }

        /// How often each workaround was used, by all the clients on this one's socket.
        pub fn workaround_counts(&self) -> $crate::common::WorkaroundCounts {
            self.handle.with_fleet(|fleet, _| fleet.workaround_counts().clone())
        }
    };

    // The traits of a client.
    (traits; [$($generics:tt)*] $client:ty) => {
        impl<$($generics)*> Clone for $client {
            fn clone(&self) -> Self {
                Self::of(self.handle.clone())
            }
        }

        // All that a client shares is behind a mutex.
        impl<$($generics)*> std::panic::UnwindSafe for $client {}
        impl<$($generics)*> std::panic::RefUnwindSafe for $client {}

        impl<$($generics)*> std::fmt::Debug for $client {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("Client").field("peer", &self.peer_addr()).finish_non_exhaustive()
            }
        }
    };
}
