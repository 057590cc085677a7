from app.main import command

command()
