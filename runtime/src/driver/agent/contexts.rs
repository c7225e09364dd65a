//! Which objects each context has.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Weak};

use sansnmp_core::agent::Builtins;
use sansnmp_core::agent::store::{ConfigStore, GrowableRows};
use sansnmp_core::{Error, Result};

use super::mounts::Mounts;
use super::objects::{ObjectChanges, Objects};
use crate::driver::proxy::DeviceFor;
use crate::driver::remote::Remote;

/// What the program has mounted, in every context and in single ones.
#[derive(Clone, Default)]
pub(super) struct Declared {
    common: Objects,
    own: BTreeMap<Vec<u8>, Objects>,
    /// The devices that are mounted, and those that a request from before a change still waits for.
    devices: Vec<Weak<dyn Remote>>,
}

impl Declared {
    /// A context's change is `None` if it is removed. A device that stays the same keeps its clients.
    pub(super) fn changed(
        &self,
        is_cleared: bool,
        common: ObjectChanges,
        contexts: Vec<(Vec<u8>, Option<ObjectChanges>)>,
        device_for: Option<DeviceFor>,
    ) -> Result<Self> {
        let (mut next, mut devices) = (self.clone(), Vec::from_iter(self.devices()));
        let mut device_for = |proxy| device_for.ok_or(Error::Cancelled)?(proxy, &mut devices);
        if is_cleared {
            next.own.values_mut().chain([&mut next.common]).for_each(Objects::remove_proxies);
        }
        next.common.apply(common, &mut device_for)?;
        for (name, change) in contexts {
            match change {
                Some(change) => next.own.entry(name).or_default().apply(change, &mut device_for)?,
                None => drop(next.own.remove(&name)),
            }
        }
        next.own.retain(|_, objects| !objects.is_empty());
        next.devices = devices.iter().map(Arc::downgrade).collect();
        Ok(next)
    }

    /// The contexts that have objects of their own.
    pub(super) fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.own.keys().map(Vec::as_slice)
    }

    /// The groups that any context has.
    pub(super) fn builtins(&self) -> Builtins {
        let common = self.common.common_builtins();
        self.own.values().fold(common, |all, own| all | own.builtins_beside(common))
    }

    fn devices(&self) -> impl Iterator<Item = Arc<dyn Remote>> {
        self.devices.iter().filter_map(Weak::upgrade)
    }
}

/// The mounts of every context.
pub struct Contexts {
    pub(super) declared: Declared,
    /// Those of a context that has no objects of its own.
    common: Arc<Mounts>,
    own: HashMap<Vec<u8>, Arc<Mounts>>,
}

impl Contexts {
    pub(super) fn new(declared: Declared, store: &ConfigStore<GrowableRows>) -> Result<Self> {
        let mount =
            |own, is_default| Mounts::new(&declared.common, own, is_default, store).map(Arc::new);
        let none = Objects::default();
        let own =
            declared.own.iter().map(|(name, own)| Ok((name.clone(), mount(own, name.is_empty())?)));
        let (common, own) = (mount(&none, true)?, own.collect::<Result<_>>()?);
        Ok(Self { declared, common, own })
    }

    #[inline]
    pub(super) fn mounts(&self, context: &[u8]) -> &Arc<Mounts> {
        if self.own.is_empty() {
            &self.common
        } else {
            self.own.get(context).unwrap_or(&self.common)
        }
    }

    pub(super) fn stop_devices(&self) {
        self.declared.devices().for_each(|device| device.stop());
    }
}
