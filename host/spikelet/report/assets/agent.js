const agent = null;
