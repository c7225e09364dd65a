//! Mounting objects, written once for a builder, a change and a context.

/// The setters of a type that has its `ObjectChanges` in this field, and a method `with_sender`.
#[doc(hidden)]
#[macro_export]
macro_rules! object_settings {
    ($($objects:ident).+) => {
        /// Selects the groups of built-in objects. An agent has all groups by default, and a context has
        /// those of its agent. An instance that a handler serves always takes precedence over a built-in one.
        pub fn builtins(mut self, builtins: Builtins) -> Self {
            self.$($objects).+.set_builtins(builtins);
            self
        }

        /// Serves the read-only scalar `oid`, whose value `read` returns. The final 0 of `oid` is
        /// optional. On an async runtime, `read` must not block.
        pub fn scalar<V: Into<Value>>(
            mut self,
            oid: Oid,
            read: impl Fn() -> V + Send + Sync + 'static,
        ) -> Self {
            self.$($objects).+.add_scalar(oid, read);
            self
        }

        /// Serves `variable` as the writable scalar `oid`. The final 0 of `oid` is optional.
        pub fn variable(
            mut self,
            oid: Oid,
            variable: &Variable,
        ) -> Self {
            self.$($objects).+.add_variable(oid, variable);
            self
        }

        /// Serves `table`. `entry` is the OID of the table's entry, which is the parent of its
        /// columns.
        ///
        /// For a table that has a MIB, prefer [`rows`](Self::rows).
        pub fn table(
            self,
            entry: Oid,
            table: &Table,
        ) -> Self {
            let handler = table.handler(&entry);
            self.sync_handler(entry, handler)
        }

        /// Serves a read-only table whose entry has the OID `entry`. The closure `rows` returns the
        /// rows in any order, each as its index and its values for `columns`. Use
        /// `Value::NoSuchInstance` for a missing cell.
        ///
        /// For a table that has a MIB, prefer [`computed_rows`](Self::computed_rows).
        ///
        /// A row is skipped if its OIDs would be longer than 128 arcs.
        ///
        /// The closure is called for every lookup, although a GETBULK's repetitions share a call. It must
        /// not block on an async runtime. For more than several hundred rows, use [`table`](Self::table).
        pub fn computed_table<I, K, const N: usize>(
            mut self,
            entry: Oid,
            columns: [u32; N],
            rows: impl Fn() -> I + Send + Sync + 'static,
        ) -> Self
        where
            I: IntoIterator<Item = (K, [Value; N])>,
            K: AsRef<[u32]>,
        {
            self.$($objects).+.add_computed_table(entry, columns, rows);
            self
        }

        /// Serves the structs in `rows` at the OIDs that their MIB defines.
        pub fn rows<S>(mut self, rows: &Rows<S>) -> Self
        where
            S: typed::Objects + typed::Readable + 'static,
        {
            self.$($objects).+.add_typed::<S>(rows.handler());
            self
        }

        /// Serves the structs that the closure `rows` returns, read-only. The structs derive `Row`
        /// and may come in any order. A struct that derives `Scalars` is served as a single row.
        ///
        /// A row is skipped if its OIDs would be longer than 128 arcs.
        ///
        /// The closure is called for every lookup, although a GETBULK's repetitions share a call. It must
        /// not block on an async runtime. For more than several hundred rows, use [`rows`](Self::rows).
        pub fn computed_rows<I: IntoIterator<Item: typed::Objects>>(
            mut self,
            rows: impl Fn() -> I + Send + Sync + 'static,
        ) -> Self {
            self.$($objects).+.add_computed_rows(rows);
            self
        }

        /// Serves the OIDs under `prefix` with an async handler. A handler with a longer prefix
        /// takes precedence. In a blocking agent, the handler's futures must not need an async
        /// runtime.
        pub fn handler(
            mut self,
            prefix: Oid,
            handler: Arc<dyn MibHandler>,
        ) -> Self {
            self.$($objects).+.handlers.push((prefix, Handler::Async(handler)));
            self
        }

        /// Serves the OIDs under `prefix` with a handler that answers immediately. The handler runs
        /// on the thread or task that read the request, which makes this the fastest kind of
        /// handler. On an async runtime, it must not block.
        pub fn sync_handler(
            mut self,
            prefix: Oid,
            handler: impl SyncHandler + Send + Sync + 'static,
        ) -> Self {
            self.$($objects).+.handlers.push((prefix, Handler::Quick(Arc::new(handler))));
            self
        }

        /// Serves the OIDs under `prefix` with a handler that may block, for example on a disk or a
        /// bus. Each request that needs this handler runs on a separate thread.
        pub fn blocking_handler(
            mut self,
            prefix: Oid,
            handler: impl SyncHandler + Send + Sync + 'static,
        ) -> Self {
            self.$($objects).+.handlers.push((prefix, Handler::Blocking(Arc::new(handler))));
            self
        }

        /// Forwards the requests for `subtree` to another agent. Nothing else of that agent shows, and no
        /// built-in group inside `subtree` does. The documentation of `Proxy` has the details.
        pub fn proxy(mut self, subtree: Oid, proxy: Proxy) -> Self {
            self.$($objects).+.proxies.push((subtree, proxy));
            self.with_sender()
        }
    };
}
