"""What keeps a hostile or broken file harmless: limits, safe XML and unpacking, atomic writes."""
