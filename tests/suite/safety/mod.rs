//! Nothing is lost, whatever goes wrong.

mod damage;
