//! The library against closed forms, published values and independent sums.

mod cell_flows;
mod cell_sums;
mod closed_forms;
mod contacts;
mod deformed_sums;
mod distributed;
mod doublets;
mod extremes;
mod field_sums;
mod fields;
mod gaps;
mod invariance;
mod large_packings;
mod loose_sums;
mod manufactured;
mod motion;
mod porosity;
mod published;
mod refusals;
mod shear;
mod shear_paths;
mod size_ratios;
mod sum;
mod support;
mod truth;
mod wall_forces;
