//! The settings that an agent's builder takes and that a running agent can change, written once.

/// The setters of a type that has its `Changes` in this field, and a method `with_sender`.
#[doc(hidden)]
#[macro_export]
macro_rules! agent_settings {
    ($($changes:ident).+) => {
        /// Answers SNMPv1 and v2c with this community, which may read but not write.
        pub fn community(self, community: impl AsRef<[u8]>) -> Self {
            self.community_config(CommunityConfig::read_only(community))
        }

        /// Answers SNMPv1 and v2c with this community, which may read and write.
        pub fn write_community(self, community: impl AsRef<[u8]>) -> Self {
            self.community_config(CommunityConfig::read_write(community))
        }

        /// Answers SNMPv1 and v2c with a community that has its own context or source addresses.
        pub fn community_config(self, community: CommunityConfig) -> Self {
            self.edit(move |rows| rows.add_community_config(&community))
        }

        /// Adds an SNMPv3 user. `configure` sets the user's passwords and access rights.
        ///
        /// An unauthenticated request that names a user who has keys gets an authorizationError.
        /// That reply echoes the context name and the bindings only if each is at most 32 bytes
        /// long, and does not reveal whether the context exists.
        pub fn usm_user(
            mut self,
            name: impl AsRef<[u8]>,
            configure: impl FnOnce(
                UsmUserConfig,
            ) -> UsmUserConfig,
        ) -> Self {
            self.$($changes).+.add_user(configure(UsmUserConfig::new(name)));
            self
        }

        /// Accepts only these source addresses, and those of earlier calls. Datagrams from other
        /// addresses are ignored, and connections from them are closed at once.
        ///
        /// A community or user can have its own `allow` list. A request must then match both lists.
        pub fn allow(mut self, sources: impl IntoIterator<Item = Prefix>) -> Self {
            self.$($changes).+.sources.get_or_insert_default().extend(sources);
            self
        }

        /// Answers only these SNMP versions. The default is all versions. A request in another
        /// version gets no reply, and is counted in snmpInBadVersions.
        pub fn versions(self, versions: &[Version]) -> Self {
            let versions = versions.to_vec();
            self.edit(move |rows| _ = rows.set_versions(&versions))
        }

        /// Makes the running agent send authenticationFailure to its sinks after a wrong community,
        /// user or authentication key. Anyone can cause such a failure, so the agent sends at most
        /// one notification a second. This is off by default.
        pub fn authentication_traps(self, enable: bool) -> Self {
            self.edit(move |rows| _ = rows.set_authentication_traps(enable))
        }

        /// Adds an SNMPv3 context besides the default context. A handler serves every context unless it
        /// is mounted with [`in_context`](Self::in_context), and can read the context's name from the
        /// request.
        pub fn context(self, name: impl AsRef<[u8]>) -> Self {
            let name = name.as_ref().to_vec();
            self.edit(move |rows| _ = rows.add_context(&name))
        }

        /// Adds a context, and the objects that only it has. The empty name is the default context.
        ///
        /// An SNMPv3 request names its context. For SNMPv1 and v2c, give a community that context with
        /// [`community_config`](Self::community_config).
        pub fn in_context(
            mut self,
            name: impl AsRef<[u8]>,
            mount: impl FnOnce(ContextObjects) -> ContextObjects,
        ) -> Self {
            let objects = mount(ContextObjects::default()).objects;
            self.$($changes).+.contexts.push((name.as_ref().into(), Some(objects)));
            self.context(name).with_sender()
        }

        /// Adds a context, and forwards all of its requests to another agent. None of this agent's objects
        /// shows in it, unless it is mounted in that very context.
        pub fn proxy_context(self, name: impl AsRef<[u8]>, proxy: Proxy) -> Self {
            self.in_context(name, |objects| objects.proxy(Oid::empty(), proxy))
        }

        /// Sets up view-based access control (RFC 3415). VACM then decides what each community and
        /// user may read, write and be notified of. A community or user that is in no group can do
        /// nothing.
        ///
        /// In a running agent, this adds to the tables. It replaces each view that it defines, and its
        /// access entries may also name views that the agent has already.
        ///
        /// A sink's notify view is looked up in the context of the sink's community, or in the
        /// context that the sink's user names.
        pub fn vacm(
            mut self,
            configure: impl FnOnce(VacmBuilder) -> VacmBuilder,
        ) -> Self {
            self.$($changes).+.add_vacm(configure);
            self
        }

        /// Like [`vacm`](Self::vacm), but takes access control tables that are already built.
        pub fn vacm_config(mut self, vacm: VacmConfig) -> Self {
            self.$($changes).+.set_vacm(vacm);
            self
        }

        /// Sets the values of the built-in system group.
        ///
        /// Managers with write access can change sysContact, sysName and sysLocation. Such a change
        /// stays in force until the program gives that object another value than before. It outlasts a
        /// restart only if the agent has a `changes_file`.
        ///
        /// These three objects stay writable under the prefix of a handler that does not have them.
        /// The agent assumes that a handler does not have an instance if the handler refuses the
        /// SET and its `get` finds nothing.
        pub fn system(self, system: SystemConfig) -> Self {
            self.edit(move |rows| _ = rows.set_system(system))
        }

        $crate::object_settings!($($changes).+.objects);

        /// Sends traps to `HOST[:PORT]`, by default port 162, at each `notify`.
        pub fn trap_sink(
            self,
            target: impl ToString,
            auth: impl Into<Auth>,
        ) -> Self {
            self.sink(Sink::trap(target, auth))
        }

        /// Sends informs to `HOST[:PORT]`, by default port 162, at each `notify`.
        pub fn inform_sink(
            self,
            target: impl ToString,
            auth: impl Into<Auth>,
        ) -> Self {
            self.sink(Sink::inform(target, auth))
        }

        /// Adds a sink that has its own timeout, retries or transport.
        pub fn sink(mut self, sink: Sink) -> Self {
            self.$($changes).+.add_sink(sink);
            self.with_sender()
        }

        /// Serves these standard tables, through which managers change the agent's configuration. None
        /// is served by default. Also [`grant`](Self::grant) them to an administrator, and give the
        /// builder a `changes_file`.
        pub fn config_tables(self, tables: ConfigTables) -> Self {
            self.edit(move |rows| _ = rows.serve(tables)).with_sender()
        }

        /// Lets a community, user or certificate read and write these of the
        /// [`config_tables`](Self::config_tables), whatever its other access. Nothing else gives access to
        /// them: neither write access to everything, nor a view that includes them.
        ///
        /// `SecurityModel::Any` stands for SNMPv1 and v2c. A community or user that a manager has created
        /// never has a grant.
        pub fn grant(self, name: impl AsRef<[u8]>, model: SecurityModel, tables: ConfigTables) -> Self {
            let name = name.as_ref().to_vec();
            self.edit(move |rows| _ = rows.grant(&name, model, tables))
        }

        /// Sets the storage type of the communities, users and VACM rows that later calls add.
        ///
        /// The default is `Permanent`: managers can change such a row but not delete it. They can do
        /// neither to a `ReadOnly` row, and sinks are always that. A `NonVolatile` row is like one that a
        /// manager has created, so it is saved in the `changes_file` and need be added only once.
        pub fn storage_type(mut self, storage: StorageType) -> Self {
            self.$($changes).+.set_storage_type(storage);
            self
        }

        /// Adds a row to sysORTable: the OID of a MIB module that the agent implements, or of its
        /// AGENT-CAPABILITIES. The table is served with `ConfigTables::CAPABILITIES`.
        pub fn capability(mut self, id: Oid, description: impl Into<String>) -> Self {
            let text = description.into();
            self.$($changes).+.edit(move |rows, uptime| _ = rows.add_capability(id.arcs(), &text, uptime));
            self
        }

        fn edit(
            mut self,
            edit: impl FnOnce(&mut $crate::internal::driver::agent::Rows<'_>) + Send + Sync + 'static,
        ) -> Self {
            self.$($changes).+.edit(move |rows, _| edit(rows));
            self
        }
    };
}
