//! What an article's parts need outside topi: viewers, pictures, patches.
