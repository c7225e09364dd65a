//! The methods of every agent and its builder, written once so that the adapters cannot drift apart.

#[doc(hidden)]
#[macro_export]
macro_rules! agent_methods {
    // The setters of an agent's builder that has a field `setup`, and runs on this front end.
    (builder; $front_end:ty) => {
        $crate::server_methods!(builder);
        $crate::agent_settings!(setup.changes);

        /// Takes settings from a function that also suits `reconfigure`, so that a program can use one
        /// function both to start and to reload.
        pub fn configure(mut self, settings: impl FnOnce(AgentChange) -> AgentChange) -> Self {
            self.setup.changes = settings(AgentChange { changes: self.setup.changes }).changes;
            self.with_sender()
        }

        /// Keeps what managers change in this file, so that it outlasts a restart: nonVolatile rows,
        /// changes to permanent rows such as a user's new keys, sysContact, sysName and sysLocation.
        ///
        /// A change is on the disk before its SET is acknowledged. If it cannot be written, the SET is
        /// undone and gets commitFailed. The file is replaced in one step, and is locked as the
        /// `state_file` is. It has localised keys and communities but never a password, and on Unix only
        /// its owner can read it.
        ///
        /// The program's own settings take precedence. A saved change to a row is dropped, with a
        /// warning, once the program gives that row another value than it had when it was changed. So a
        /// new password in the program overrides one that a manager has set.
        ///
        /// `build` fails if the file is damaged, in use or in a newer format, or if it has keys for another
        /// engine ID. So an agent with users needs a `state_file` or an `engine_id` too.
        pub fn changes_file(mut self, path: impl Into<std::path::PathBuf>) -> Self {
            self.setup.changes_file = Some(path.into());
            self.with_sender()
        }

        /// Calls `hook` for each SET and each failed login. An event displays as a line for an audit log.
        /// The hook runs where the request is served, so it must not block.
        pub fn on_event(mut self, hook: impl Fn(&AgentEvent<'_>) + Send + Sync + 'static) -> Self {
            self.setup.on_event = Some(Box::new(hook));
            self
        }

        fn with_sender(mut self) -> Self {
            self.setup.clients = Some($crate::internal::driver::agent::NewClients::of::<$front_end>());
            self
        }

        /// Makes the agent a subagent of the AgentX master at `unix:PATH` or `tcp:HOST:PORT`, such
        /// as the host's snmpd. The master handles access control, so the agent needs no listening
        /// address or community. The documentation of `Master` has the details.
        pub fn agentx(mut self, master: impl Into<Master>) -> Self {
            self.setup.master = Some(master.into());
            self
        }

        /// Makes the agent an AgentX master for the subagents that connect to `unix:PATH` or
        /// `tcp:HOST:PORT`. Call it again to add more addresses. The documentation of `MasterSocket` has
        /// the details.
        pub fn agentx_master(mut self, socket: impl Into<MasterSocket>) -> Self {
            self.setup.master_sockets.push(socket.into());
            self.setup.start_master = Some($crate::internal::driver::agent::start_master::<$front_end>);
            self
        }

        /// Sets how many requests may wait for handlers at the same time. The default is 256.
        /// Further requests that would have to wait are dropped and counted in `dropped_requests`.
        /// Reads that need no `handler` or `blocking_handler` are still answered.
        ///
        /// SETs that name no object of a `handler` or `blocking_handler` have a separate limit of
        /// the same size, so that slow reads cannot crowd them out. Each proxied device and each
        /// subagent has a limit of its own.
        pub fn max_concurrent_requests(mut self, max: usize) -> Self {
            self.setup.listen.limits.max_concurrent = max;
            self
        }

        /// Sets how many tasks or threads read each UDP socket. An async agent uses one task by
        /// default. In a blocking agent, the setting also decides what happens when a
        /// `sync_handler`, closure or hook blocks:
        ///
        /// - By default, one of 16 threads reads up to 32 datagrams at a time. A blocked handler
        ///   delays other requests by about 4 ms at most, until the other threads take them over.
        /// - With `workers(1)`, a single thread reads the same batches. A blocked handler delays
        ///   every request to that socket.
        /// - With `workers(n)` for two or more, each thread reads one datagram at a time. A blocked
        ///   handler delays only its own request.
        ///
        /// After a batch of four or more datagrams, a blocking agent's thread pauses for about 70
        /// µs, so that the next batch can accumulate.
        ///
        /// SETs are applied in the order in which they were read, unless two threads are processing
        /// datagrams at the same time.
        pub fn workers(mut self, count: usize) -> Self {
            self.setup.listen.limits.workers = Some(count);
            self
        }
    };

    // The methods of an agent that has a field `server`.
    (agent; $front_end:ty, $finish:path $(, $async:tt . $await:tt)?) => {
        $crate::server_methods!(server);

        /// Sends a struct that derives `Notification`, as [`notify`](Self::notify) does.
        ///
        /// # Errors
        ///
        /// If a field cannot be encoded as its object's value or as part of an index.
        pub $($async)? fn notify_of(
            &self,
            event: &impl typed::Notification,
        ) -> Result<Vec<SinkOutcome>> {
            let (trap_oid, varbinds) = $crate::internal::driver::manager::notification_requests::parts_of(event)?;
            Ok(self.notify(&trap_oid, &varbinds)$(.$await)?)
        }

        /// Queues a notification for each sink, as [`notify`](Self::notify) would send it, and returns at
        /// once. It can be called from any thread, and from a hook or a handler.
        ///
        /// The running agent sends each sink's notifications in order, with the uptime at which they were
        /// queued, and a dead sink delays no other. Up to 1,024 can wait for a sink. Beyond that, or
        /// after a shutdown, its outcome is `Failed`. Those that are still waiting at a shutdown are dropped,
        /// with a warning.
        pub fn queue_notification(&self, trap_oid: &Oid, varbinds: &[VarBind]) -> Vec<SinkOutcome> {
            let service = &self.server.service;
            service.enqueue(service.begin_round(<$front_end>::now(), trap_oid, varbinds), false)
        }

        /// Queues a struct that derives `Notification`, as [`queue_notification`](Self::queue_notification)
        /// does.
        ///
        /// # Errors
        ///
        /// As [`notify_of`](Self::notify_of).
        pub fn queue_notification_of(&self, event: &impl typed::Notification) -> Result<Vec<SinkOutcome>> {
            let (trap_oid, varbinds) = $crate::internal::driver::manager::notification_requests::parts_of(event)?;
            Ok(self.queue_notification(&trap_oid, &varbinds))
        }

        /// Changes the communities, users, VACM tables, sinks, certificates or handlers, whether or not the
        /// agent is running. All the changes take effect together.
        ///
        /// No request is lost, and sysUpTime, the counters and the boots count go on. A request that has
        /// been admitted is answered under the configuration that admitted it. Once this returns, every new
        /// request gets the new one.
        ///
        /// # Errors
        ///
        /// If a setting is invalid, or the `changes_file` cannot be written. Nothing is changed then.
        pub $($async)? fn reconfigure(&self, change: impl FnOnce(AgentChange) -> AgentChange) -> Result<()> {
            let (service, changes) = (self.server.service.clone(), change(AgentChange::default()).changes);
            let (now, clients) = (<$front_end>::now(), $crate::internal::driver::agent::NewClients::of::<$front_end>());
            let work = <$front_end>::unblock(move || service.reconfigure(now, changes, Some(clients)));
            $finish(work)$(.$await)?.ok_or(Error::Cancelled)?
        }

        /// The state of the session with the AgentX master, or `None` if the agent has no master.
        /// This never waits for the master.
        pub fn master_state(&self) -> Option<MasterState> {
            Some(self.server.service.master.as_ref()?.state())
        }

        /// The TCP addresses at which the agent is an AgentX master.
        pub fn agentx_addrs(&self) -> &[std::net::SocketAddr] {
            self.server.service.subagents.as_ref().map_or(&[], |it| &it.master.tcp_addresses)
        }

        /// Claims a row of a `shared_table` from the AgentX master, and returns the row's index.
        /// With an `index` of `None`, the master chooses a free index. Do not wait for this call
        /// inside a handler.
        ///
        /// The agent allocates the index, which is a single INTEGER, and registers each column of
        /// the row. It claims the row again in every later session, until `release_row`. If the
        /// master refuses the row in a later session, the agent retries every 5 s.
        ///
        /// - A claim is all or nothing. If another subagent has one of the cells, the agent
        ///   releases the other cells and the index, and the claim fails. A claim for any free
        ///   index first tries up to 64 other indexes.
        /// - Tables with the same index object, such as ifTable and ifXTable, share their indexes.
        ///   Claim the second table's row with the index that the first claim returned. The index
        ///   is released together with the last row that uses it.
        /// - The master refuses a cell only if it is already registered with the same priority.
        ///   Otherwise the master silently serves the registration with the lower priority number.
        ///   snmpd's `override` directive has priority 255.
        /// - snmpd's index allocation ignores snmpd's own rows. In a table that snmpd also serves,
        ///   give an index that snmpd does not use.
        ///
        /// # Errors
        ///
        /// If there is no session, if the index or a cell of the row is taken, or if the session
        /// ends during the claim. Nothing stays registered after an error.
        pub $($async)? fn claim_row(&self, entry: &Oid, index: Option<u32>) -> Result<u32> {
            $finish(self.server.service.link()?.claim_row(entry, index))$(.$await)?
        }

        /// Releases a row that [`claim_row`](Self::claim_row) claimed. Returns whether the agent
        /// had that row.
        pub fn release_row(&self, entry: &Oid, index: u32) -> bool {
            self.server.service.link().is_ok_and(|link| link.release_row(entry, index))
        }

        /// Makes [`run`](Self::run) return. It can be called from any thread, on any clone. A SET
        /// in progress is finished and answered first, but other requests may go unanswered.
        ///
        /// When `run` returns, the sockets are closed and the state file is unlocked, even if
        /// clones of the agent still exist.
        pub fn shutdown(&self) {
            self.server.shutdown();
        }

        /// The standard SNMP counters, such as snmpInPkts.
        pub fn counters(&self) -> Counters {
            self.server.service.counters()
        }

        /// How many requests were dropped because `max_concurrent_requests` was reached, or too many
        /// were waiting for a proxied device or a subagent.
        pub fn dropped_requests(&self) -> u64 {
            self.server.control.dropped() + self.server.service.dropped_for_remotes()
        }
    };

    // The traits of an agent and its builder.
    (traits; [$($generics:tt)*] $agent:ty, $builder:ty) => {
        impl<$($generics)*> AnyAgentBuilder for $builder {
            fn objects_mut(&mut self) -> &mut $crate::internal::driver::agent::ObjectChanges {
                &mut self.setup.changes.objects
            }
        }

        impl<$($generics)*> std::fmt::Debug for $agent {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("Agent").field("addresses", &self.server.addresses).finish_non_exhaustive()
            }
        }
    };
}
