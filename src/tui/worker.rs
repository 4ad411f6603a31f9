//! Background threads for work that takes longer than a frame. Starting a job on a [`Worker`] cancels its previous job.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::sync::{Arc, Mutex, PoisonError};

use crate::analysis::Cancel;

/// A worker's stack size, large enough to parse deeply nested expressions and subcircuits.
const STACK_BYTES: usize = 16 << 20;

/// Wakes the UI thread when a worker has something for it, and counts the jobs. Clones share their state.
#[derive(Clone)]
pub struct Waker(Arc<WakerState>);

struct WakerState {
    notify: Box<dyn Fn() + Send + Sync>,
    /// `notify` has been called, and the UI thread has not yet taken the wake-up.
    woken: AtomicBool,
    /// The number of jobs queued or running.
    jobs: AtomicUsize,
    /// The number of jobs ever started.
    started: AtomicUsize,
    /// The messages of jobs that panicked, until they are taken.
    panics: Mutex<Vec<String>>,
}

impl Waker {
    /// `notify` is called at the first [`Self::wake`], and not again until [`Self::take_wake_up`].
    pub fn new(notify: impl Fn() + Send + Sync + 'static) -> Self {
        let (jobs, started) = Default::default();
        Self(Arc::new(WakerState {
            notify: Box::new(notify),
            woken: false.into(),
            jobs,
            started,
            panics: Mutex::default(),
        }))
    }

    /// Asks for another update and frame. Frames are throttled, so this can be called at any rate.
    pub fn wake(&self) {
        if !self.0.woken.swap(true, Ordering::SeqCst) {
            (self.0.notify)();
        }
    }

    #[cfg(test)]
    pub fn is_woken(&self) -> bool {
        self.0.woken.load(Ordering::SeqCst)
    }

    /// Whether [`Self::wake`] has been called since the last call of this.
    pub fn take_wake_up(&self) -> bool {
        self.0.woken.swap(false, Ordering::SeqCst)
    }

    /// Whether any worker has a job.
    pub fn is_busy(&self) -> bool {
        self.0.jobs.load(Ordering::SeqCst) > 0
    }

    /// The number of jobs that have ever been started.
    pub fn started(&self) -> usize {
        self.0.started.load(Ordering::SeqCst)
    }

    /// The messages of jobs that panicked.
    pub fn take_panics(&self) -> Vec<String> {
        std::mem::take(&mut self.0.panics.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// What a running job gets: its cancel flag, and a channel to the UI thread.
pub struct Job<M> {
    pub cancel: Cancel,
    messages: Sender<M>,
    waker: Waker,
}

impl<M> Job<M> {
    /// Messages queue until they are taken, so send few: tens a second, not one for each iteration.
    pub fn send(&self, message: M) {
        if self.messages.send(message).is_ok() {
            self.waker.wake();
        }
    }
}

type QueuedJob = Box<dyn FnOnce() + Send>;

/// One thread, started when first needed, that runs one job at a time and streams messages of type `M`.
/// Dropping it cancels its job.
pub struct Worker<M> {
    tasks: Option<Sender<QueuedJob>>,
    cancel: Cancel,
    messages: Option<Receiver<M>>,
}

impl<M> Default for Worker<M> {
    fn default() -> Self {
        Self { tasks: None, cancel: Cancel::default(), messages: None }
    }
}

impl<M: Send + 'static> Worker<M> {
    /// Cancels the current job and drops its messages. The new job runs as soon as the old one has returned.
    pub fn start(&mut self, waker: &Waker, work: impl FnOnce(&Job<M>) + Send + 'static) {
        self.abandon();
        self.cancel = Cancel::default();
        let (sender, receiver) = channel();
        self.messages = Some(receiver);
        let job = Job { cancel: self.cancel.clone(), messages: sender, waker: waker.clone() };
        waker.0.jobs.fetch_add(1, Ordering::SeqCst);
        waker.0.started.fetch_add(1, Ordering::SeqCst);
        let task = Box::new(move || run(job, work));
        self.tasks.get_or_insert_with(spawn).send(task).expect("the thread lasts as long as its worker");
    }

    /// What the newest job has sent since the last call.
    pub fn messages(&mut self) -> Vec<M> {
        let mut taken = Vec::new();
        while let Some(receiver) = &self.messages {
            match receiver.try_recv() {
                Ok(message) => taken.push(message),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => self.messages = None,
            }
        }
        taken
    }

    /// True from `start` until the job has ended and its messages are taken.
    pub fn is_running(&self) -> bool {
        self.messages.is_some()
    }

    /// Asks the job to stop, but still delivers its messages. True if there was a job.
    pub fn cancel(&self) -> bool {
        self.cancel.raise();
        self.is_running()
    }

    /// Cancels the job and drops its messages.
    pub fn abandon(&mut self) {
        self.cancel.raise();
        self.messages = None;
    }
}

impl<M> Drop for Worker<M> {
    fn drop(&mut self) {
        self.cancel.raise();
    }
}

fn spawn() -> Sender<QueuedJob> {
    let (sender, tasks) = channel::<QueuedJob>();
    let thread = std::thread::Builder::new().name("worker".into()).stack_size(STACK_BYTES);
    thread.spawn(move || tasks.into_iter().for_each(|task| task())).expect("a thread can be started");
    sender
}

/// Runs a job, unless it was cancelled while queued. A panic is caught and recorded, so the thread survives.
fn run<M>(job: Job<M>, work: impl FnOnce(&Job<M>)) {
    let waker = job.waker.clone();
    if !job.cancel.is_raised()
        && let Err(panic) = catch_unwind(AssertUnwindSafe(|| work(&job)))
    {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        waker.0.panics.lock().unwrap_or_else(PoisonError::into_inner).push(text.unwrap_or("no message").to_owned());
    }
    drop(job);
    waker.0.jobs.fetch_sub(1, Ordering::SeqCst);
    waker.wake();
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finish(waker: &Waker) {
        while waker.is_busy() {
            std::thread::yield_now();
        }
    }

    #[test]
    fn only_the_newest_pending_job_runs() {
        let (waker, mut worker) = (Waker::new(|| ()), Worker::default());
        let (release, held) = channel::<()>();
        let (started, starts) = channel();
        let first = started.clone();
        worker.start(&waker, move |job| {
            first.send(0).unwrap();
            held.recv().unwrap();
            job.send(0);
        });
        assert_eq!(starts.recv(), Ok(0));
        for number in 1..=3 {
            let started = started.clone();
            worker.start(&waker, move |job| {
                started.send(number).unwrap();
                job.send(number);
            });
        }
        release.send(()).unwrap();
        finish(&waker);
        assert_eq!(starts.try_iter().collect::<Vec<_>>(), [3]);
        assert_eq!(worker.messages(), [3]);
        assert!(!worker.is_running());
    }

    #[test]
    fn a_panic_is_reported_and_the_next_job_runs() {
        let (waker, mut worker) = (Waker::new(|| ()), Worker::default());
        worker.start(&waker, |_| panic!("broken"));
        finish(&waker);
        worker.start(&waker, |job| job.send(1));
        finish(&waker);
        assert_eq!((waker.take_panics(), worker.messages()), (vec!["broken".to_owned()], vec![1]));
    }
}
