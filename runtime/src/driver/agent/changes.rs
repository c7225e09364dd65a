//! Changes to an agent's configuration, as its builder or a call of `reconfigure` collects them.

use std::collections::BTreeSet;
use std::sync::Arc;

use sansnmp_core::agent::store::{ConfigEdit, GrowableRows};
use sansnmp_core::internal::record_layer::Trust;
use sansnmp_core::v3::UsmUserConfig;
use sansnmp_core::vacm::{VacmBuilder, VacmConfig};
use sansnmp_core::value::StorageType;
use sansnmp_core::{Error, Prefix, Result};

use super::objects::ObjectChanges;
use crate::driver::sinks::Sink;

pub type Rows<'a> = ConfigEdit<'a, GrowableRows>;

#[derive(Default)]
pub struct Changes {
    /// Whether the program's earlier communities, users, VACM rows and sinks all go.
    pub is_cleared: bool,
    pub(super) edits: Vec<Edit>,
    /// It takes effect after the edits, with the storage type that was set when it was last added to.
    pub(super) vacm: Option<(Vacm, Option<StorageType>)>,
    storage_type: Option<StorageType>,
    pub sources: Option<Vec<Prefix>>,
    /// Those of all contexts.
    pub objects: ObjectChanges,
    /// Those of single contexts, with `None` for one that is removed.
    pub contexts: Vec<(Vec<u8>, Option<ObjectChanges>)>,
    pub trust: Option<Arc<dyn Trust>>,
}

pub(super) enum Edit {
    User(Box<UsmUserConfig>),
    Sink(Box<Sink>),
    RemoveSink(String),
    Other(Box<EditOfRows>),
}

/// It is given sysUpTime too.
type EditOfRows = dyn FnOnce(&mut Rows<'_>, u32) -> Result<()> + Send + Sync;

pub(super) enum Vacm {
    Unbuilt(VacmBuilder),
    Built(VacmConfig),
}

impl Changes {
    pub fn edit(&mut self, edit: impl FnOnce(&mut Rows<'_>, u32) + Send + Sync + 'static) {
        self.try_edit(|rows, uptime| {
            edit(rows, uptime);
            Ok(())
        });
    }

    pub fn try_edit(
        &mut self,
        edit: impl FnOnce(&mut Rows<'_>, u32) -> Result<()> + Send + Sync + 'static,
    ) {
        self.edits.push(Edit::Other(Box::new(edit)));
    }

    pub fn add_user(&mut self, user: UsmUserConfig) {
        self.edits.push(Edit::User(user.into()));
    }

    pub fn add_sink(&mut self, sink: Sink) {
        self.edits.push(Edit::Sink(sink.into()));
    }

    pub fn remove_sink(&mut self, target: String) {
        self.edits.push(Edit::RemoveSink(target));
    }

    pub fn set_storage_type(&mut self, storage: StorageType) {
        self.storage_type = Some(storage);
        self.edit(move |rows, _| _ = rows.storage_type(storage));
    }

    pub fn add_vacm(&mut self, configure: impl FnOnce(VacmBuilder) -> VacmBuilder) {
        let earlier = match self.vacm.take() {
            Some((Vacm::Unbuilt(earlier), _)) => earlier,
            _ => VacmBuilder::new(),
        };
        self.vacm = Some((Vacm::Unbuilt(configure(earlier)), self.storage_type));
    }

    pub fn set_vacm(&mut self, vacm: VacmConfig) {
        self.vacm = Some((Vacm::Built(vacm), self.storage_type));
    }

    /// Checks what needs no engine ID, so that a mistake costs no boot.
    pub(super) fn check(&self) -> Result<()> {
        let mut names = BTreeSet::new();
        for edit in &self.edits {
            let Edit::User(user) = edit else { continue };
            user.validate()?;
            if !names.insert(user.name()) {
                let name = user.name().escape_ascii();
                return Err(Error::config(format!("the user \"{name}\" is given twice")));
            }
        }
        Ok(())
    }
}
