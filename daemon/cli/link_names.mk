# config and collectors each define a path_directory(). Remove this file once one of them is renamed.
$(BUILD)/obj/config/%.o: LANGUAGE += -Dpath_directory=config_path_directory
$(call objects,config/settings.c config/settings/paths.c): daemon/cli/link_names.mk
