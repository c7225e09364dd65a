//! The public names of an async adapter.

/// Gives the calling crate an adapter's whole public API, for a public type that implements
/// [`Runtime`](crate::Runtime) and stands at the crate's root.
#[macro_export]
macro_rules! adapter {
    ($runtime:ident) => {
        pub use $crate::common::*;

        pub use self::agent::{Agent, AgentBuilder};
        pub use self::client::{BulkWalk, Client, ClientBuilder, TableWalk, Walk, WalkStream};
        pub use self::notification::{NotificationReceiver, NotificationReceiverBuilder};
        pub use self::transport::{TcpTransport, Transport, UdpHandle, UdpTransport};

        /// A client over UDP.
        pub type UdpClient = Client<UdpHandle>;

        /// A client over TCP.
        pub type TcpClient = Client<TcpTransport>;

        /// Being a device: the agent, and who may ask it what.
        pub mod agent {
            pub use $crate::common::agent::*;

            /// An SNMP agent. Clones are handles to the same one.
            ///
            /// Set it up with `Agent::builder`, then await or spawn `run`. `notify` sends traps and
            /// informs, and `shutdown` stops it.
            pub type Agent = $crate::Agent<super::$runtime>;

            /// An agent being set up, from `Agent::builder`. Until it is given a community or a user,
            /// it answers nobody.
            pub type AgentBuilder = $crate::AgentBuilder<super::$runtime>;
        }

        /// Asking a device: credentials, settings, requests and walks.
        pub mod client {
            pub use $crate::common::client::*;

            /// A client for one target, from `Client::builder`.
            ///
            /// Any number of requests may be under way at once. Clones are cheap, and share the socket
            /// and what is known of the target. Dropping a request's future cancels it. The future
            /// borrows the client, so move a clone into a task that you spawn.
            pub type Client<T = super::UdpHandle> = $crate::Client<super::$runtime, T>;

            /// A client being set up, from `Client::builder`. Finish it with `connect`, `connect_tcp`
            /// or, on a shared socket, `build_with`.
            pub type ClientBuilder = $crate::ClientBuilder<super::$runtime>;

            /// The rows of a subtree, as a `Stream`. Its own `next` and `collect` need no import.
            ///
            /// It reads at most one reply ahead of its consumer. An error is its last item, and says
            /// where to resume. Dropping it stops the walk.
            pub type Walk<T = super::UdpHandle> = $crate::Walk<super::$runtime, T>;

            /// The rows of a table, as a `Stream` that behaves as a [`Walk`] does.
            pub type TableWalk<T = super::UdpHandle> = $crate::Walk<super::$runtime, T, TableRow>;

            /// Another name for [`Walk`].
            pub type BulkWalk<T = super::UdpHandle> = Walk<T>;

            /// Another name for [`Walk`].
            pub type WalkStream<T = super::UdpHandle> = Walk<T>;
        }

        /// Receiving traps and informs.
        pub mod notification {
            pub use $crate::common::notification::*;

            /// Receives traps and informs of every version, by `recv` or as a `Stream`. Tasks of its
            /// own read the sockets into a bounded queue.
            ///
            /// Clones share the queue, and each notification goes to one of them. Dropping the last
            /// closes the sockets.
            pub type NotificationReceiver = $crate::NotificationReceiver<super::$runtime>;

            /// A receiver being set up, from `NotificationReceiver::builder`. Until it is given a
            /// community or a user, it takes nothing.
            pub type NotificationReceiverBuilder =
                $crate::NotificationReceiverBuilder<super::$runtime>;
        }

        /// What carries a client's messages.
        pub mod transport {
            pub use $crate::Transport;
            pub use $crate::common::transport::*;

            /// A UDP socket that any number of clients share, through their builders' `build_with`.
            ///
            /// Clones are the same socket. It closes when the last clone, client and walk are dropped.
            pub type UdpTransport = $crate::UdpTransport<super::$runtime>;

            /// The way to one target over a [`UdpTransport`].
            pub type UdpHandle = $crate::UdpHandle<super::$runtime>;

            /// SNMP over TCP (RFC 3430), for one client. If the connection breaks, the next request
            /// makes another.
            pub type TcpTransport = $crate::TcpTransport<super::$runtime>;
        }

        /// The names that most programs need.
        pub mod prelude {
            pub use $crate::common::prelude::*;

            pub use super::{Client, UdpTransport};
        }
    };
}
