//! Files on disk, for the front ends. The engine itself reads none.
