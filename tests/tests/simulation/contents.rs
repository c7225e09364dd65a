//! What a device holds, who may see it, and so what each read must give.

use fastrand::Rng;
use sansnmp_core::vacm::{SecurityModel, VacmBuilder, VacmConfig, View};
use sansnmp_core::{Oid, Value, VarBind};
use sansnmp_tests::device::layout::{TABLE, last_object, name};
use sansnmp_tests::device::long_names;

use crate::logins::Login;
use crate::network::Network;
use crate::observer::{Intent, Kind};
use crate::tally::Seen;

/// Some faults strike at column 40.
const COLUMNS: [u32; 4] = [38, 39, 40, 41];
const INDEXES: [u32; 7] = [0, 1, 127, 128, long_names::INDEX, 20_000, u32::MAX];

/// The cells that a view leaves out: those of one column, and those of one row.
#[derive(Clone, Copy, Default)]
struct Hidden {
    column: Option<u32>,
    index: Option<u32>,
}

impl Hidden {
    fn covers(self, cell: &Oid) -> bool {
        let &[column, index] = &cell.arcs()[TABLE.len()..] else { return false };
        self.column == Some(column) || self.index == Some(index)
    }

    fn view(self, view: View) -> View {
        let any_column =
            |view: View, index| view.exclude_masked(name(0).child(index), vec![0xff, 0x7f]);
        let view =
            self.column.map(name).into_iter().fold(view.include([1, 3].into()), View::exclude);
        self.index.into_iter().fold(view, any_column)
    }
}

pub struct Contents {
    /// In order. A replacement has the same, so that a walk across the change has one right answer.
    pub objects: Vec<VarBind>,
    /// From communities and from users, if the device has VACM.
    hidden: Option<[Hidden; 2]>,
    /// Whether communities see the row at [`long_names::INDEX`] under names of 150 arcs.
    pub has_long_names: bool,
    /// Whether some values come with a wrong length.
    pub has_doubtful_values: bool,
}

fn value(is_wordy: bool, rng: &mut Rng) -> Value {
    match rng.u8(if is_wordy { 13..18 } else { 0..16 }) {
        0..10 => rng.i32(..).into(),
        10..15 => vec![rng.u8(..); rng.usize(..180)].into(),
        _ => vec![rng.u8(..); rng.usize(256..260)].into(),
    }
}

impl Contents {
    pub fn new(net: &mut Network<'_>) -> Self {
        let mut objects = Vec::new();
        // Only long strings make replies that outgrow a frame.
        let is_wordy = net.chance(15);
        let height = net.rng.usize(..=INDEXES.len());
        // A parallel walk splits a column only after some rows.
        let filler = if net.strikes(Seen::TallTable, 10) { 200..230 } else { 0..0 };
        for column in &COLUMNS[net.rng.usize(..2)..net.rng.usize(2..=4)] {
            let height = if net.strikes(Seen::ShortColumn, 30) { height / 2 } else { height };
            let gaps = if net.strikes(Seen::SparseColumn, 30) { 50 } else { 0 };
            let mut indexes: Vec<_> = filler.clone().chain(INDEXES[..height].to_vec()).collect();
            indexes.sort_unstable();
            for index in indexes {
                if !net.chance(gaps) {
                    objects.push(VarBind::new(
                        name(*column).child(index),
                        value(is_wordy, &mut net.rng),
                    ));
                }
            }
        }
        if !net.strikes(Seen::TableEndsTheMib, 50) {
            objects.push(last_object());
        }
        let hidden = net.strikes(Seen::View, 30).then(|| {
            [(); 2].map(|()| Hidden {
                column: net.rng.choice(COLUMNS).filter(|_| net.rng.bool()),
                index: net.rng.choice(INDEXES).filter(|_| net.rng.bool()),
            })
        });
        Self { objects, hidden, has_long_names: false, has_doubtful_values: false }
    }

    pub fn vacm(&self) -> Option<VacmConfig> {
        let mut vacm = VacmBuilder::new().view("all", |view| Hidden::default().view(view));
        for (group, hidden) in ["communities", "users"].into_iter().zip(self.hidden?) {
            vacm = vacm
                .view(group, |view| hidden.view(view))
                .access(group, |entry| entry.read_view(group).write_view("all"));
        }
        vacm = vacm.group(Login::V2c.name(), SecurityModel::Any, "communities");
        for user in Login::USERS {
            vacm = vacm.group(user.name(), SecurityModel::Usm, "users");
        }
        Some(vacm.build().unwrap())
    }

    /// A read of this kind, with its right answer.
    pub fn read(&self, kind: Kind, login: Login, most_names: u8, rng: &mut Rng) -> Intent {
        let hidden = self.hidden.unwrap_or_default()[usize::from(login.is_user())];
        let is_long = |cell: &Oid| {
            self.has_long_names && !login.is_user() && cell.arcs().ends_with(&[long_names::INDEX])
        };
        let under = |root: &Oid| {
            let is_shown =
                |cell: &&VarBind| cell.oid.starts_with(root) && !hidden.covers(&cell.oid);
            self.objects.iter().filter(is_shown).collect::<Vec<_>>()
        };
        let mut cells = under(&TABLE.into());
        cells.retain(|cell| !is_long(&cell.oid));
        let kind = if kind == Kind::Get && cells.is_empty() { Kind::GetAvailable } else { kind };
        let count = 0..rng.u8(1..=most_names);
        let names: Vec<Oid> = match kind {
            Kind::Get => count.map(|_| rng.choice(&cells).unwrap().oid.clone()).collect(),
            Kind::GetAvailable => count
                .map(|_| name(rng.choice(COLUMNS).unwrap()).child(rng.choice(INDEXES).unwrap()))
                .filter(|cell| !is_long(cell))
                .collect(),
            Kind::Walk if rng.bool() => vec![TABLE.into()],
            Kind::Walk => vec![name(rng.choice(COLUMNS).unwrap())],
            _ => {
                let mut columns = COLUMNS.map(name).to_vec();
                if rng.bool() {
                    rng.shuffle(&mut columns);
                }
                columns.split_off(rng.usize(..3))
            }
        };
        // A request for nothing is never sent.
        let names = if names.is_empty() { vec![name(0).child(0)] } else { names };
        let (long, mut bindings): (Vec<_>, Vec<_>) =
            names.iter().flat_map(under).cloned().partition(|cell| is_long(&cell.oid));
        if kind == Kind::Table {
            bindings.sort_by_key(|cell| cell.oid.arcs().last().copied());
        }
        Intent {
            names,
            has_doubtful_values: self.has_doubtful_values,
            has_long_names: !long.is_empty(),
            ..Intent::new(kind, login, bindings)
        }
    }
}
