"""The playground: a local page on the real engine.

`server` and `views` hold the page, and never interpret what a user has typed. `worker` does that,
in processes that `pool` starts and kills. The two sides share only `messages`.
"""
