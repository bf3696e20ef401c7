//! The store through its public API: models, costs, space and threads.

mod model;
