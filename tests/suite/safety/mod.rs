//! Nothing is lost, whatever goes wrong.

mod damage;
mod faults;
mod model;
mod random_mistakes;
mod upgrades;
