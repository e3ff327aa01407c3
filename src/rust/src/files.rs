//! Routines that read files.

use crate::Routines;

pub const ROUTINES: Routines = &[];
