# One failing experiment does not stop the others.
keep-going: true
# Every write is atomic and epiflow holds a lock of its own that ends with the process, so a killed
# run needs neither an unlock nor a clean-up.
nolock: true
rerun-incomplete: true
# A job's task file is rewritten whenever the job must run again.
rerun-triggers: mtime
scheduler: greedy
