//! The objects of one context.

use std::fmt;
use std::sync::Arc;

use sansnmp_core::agent::{Builtins, Rows, SyncHandler, SystemConfig, Table, Variable};
use sansnmp_core::{Oid, Value, typed};

use crate::driver::agent::handler::MibHandler;
use crate::driver::agent::{AnyAgentBuilder, Handler, ObjectChanges};
use crate::driver::proxy::Proxy;

/// The objects that only one context has. The `in_context` of an agent's builder, or of an
/// `AgentChange`, gives you one to fill in.
///
/// The context also serves what is mounted for all contexts. The longer prefix takes precedence, and
/// the context's own if they are equal. Under a subtree that the context forwards, nothing that is
/// mounted for all contexts shows.
///
/// A context other than the default one that selects its `builtins`, or in which a recording replaces
/// some, does not serve the agent's configuration tables.
#[derive(Default)]
#[must_use]
pub struct ContextObjects {
    #[doc(hidden)]
    pub objects: ObjectChanges,
}

impl ContextObjects {
    crate::object_settings!(objects);

    /// Gives the context a system group with these values, which managers cannot change. Its
    /// sysUpTime is the agent's.
    pub fn system(mut self, system: SystemConfig) -> Self {
        self.objects.system = Some(system);
        self
    }

    /// Stops serving what was mounted in this context at `subtree` or under it.
    pub fn unmount(mut self, subtree: Oid) -> Self {
        self.objects.unmounted.push(subtree);
        self
    }

    /// The builder or the agent that takes these objects can always send.
    const fn with_sender(self) -> Self {
        self
    }
}

impl AnyAgentBuilder for ContextObjects {
    fn objects_mut(&mut self) -> &mut ObjectChanges {
        &mut self.objects
    }
}

impl fmt::Debug for ContextObjects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContextObjects").finish_non_exhaustive()
    }
}
