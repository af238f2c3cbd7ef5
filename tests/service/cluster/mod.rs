//! Replicas that share a real PostgreSQL. Each test starts its own, on loopback, and stops it again.

mod certificates;
mod day;
mod failover;
mod faults;
mod programs;
mod relay;
mod replicas;
mod restores;
mod settings;
mod uploads;
