//! Estimate, mark, refine: the rules of adaptive refinement, on plain numbers.
//!
//! A solve runs *passes* at ever finer resolutions. A [`Trend`] estimates from their changes what error the surfaces leave, and an
//! [`ErrorBudget`] puts that beside the errors of all other parts. [`mark`] chooses from the surfaces' tails where to refine, and
//! [`Mark::grown`] by how much. Nothing here knows of a scene or an equation.

mod budget;
mod limit;
mod mark;
mod trend;

pub use budget::ErrorBudget;
pub use limit::Limit;
pub use mark::{Indicator, Mark, Reduction, mark};
pub use trend::{Comparison, Trend};
